AWSTemplateFormatVersion: "2010-09-09"
Transform: AWS::Serverless-2016-10-31
Description: Feiqian, a payment gateway for WeChat Pay, Alipay and Shouqianba

Parameters:
  Architecture:
    Description: Give sam build the same value, as it chooses what the executable is built for
    Type: String
    AllowedValues: [x86_64, arm64]
    Default: x86_64
  AlarmEmail:
    Description: Who is told of alarms. Others can subscribe to the AlarmTopicArn output
    Type: String
    Default: ""
  DomainName:
    Description: An optional domain for everything but /proxy, such as pay.example.com
    Type: String
    Default: ""
  PosDomainName:
    Description: An optional second domain, for tills' /proxy calls
    Type: String
    Default: ""
  CertificateArn:
    Description: An ACM certificate in this Region that covers the domains
    Type: String
    Default: ""
  RequestsPerSecond:
    Description: The steady rate and the burst that each route accepts before it answers 429
    Type: Number
    MinValue: 1
    Default: 500
  WorkerConcurrency:
    Description: The most copies of each queue's worker but reconciliation's, so that a backlog leaves room for payers
    Type: Number
    MinValue: 2
    MaxValue: 1000
    Default: 50
  LogRetentionDays:
    Description: How long logs are kept
    Type: Number
    AllowedValues: [7, 14, 30, 90, 180, 365, 731, 1827, 3653]
    Default: 180
  RestoredTableName:
    Description: After a restore from backup, the table to use in place of the stack's own
    Type: String
    Default: ""

Rules:
  DomainsNeedACertificate:
    RuleCondition: !Equals [!Ref CertificateArn, ""]
    Assertions:
      - Assert: !And [!Equals [!Ref DomainName, ""], !Equals [!Ref PosDomainName, ""]]
        AssertDescription: A custom domain needs CertificateArn

Conditions:
  HasAlarmEmail: !Not [!Equals [!Ref AlarmEmail, ""]]
  HasDomain: !Not [!Equals [!Ref DomainName, ""]]
  HasPosDomain: !Not [!Equals [!Ref PosDomainName, ""]]
  IsRestored: !Not [!Equals [!Ref RestoredTableName, ""]]

# No function is told the gateway's URL here, which would be a circular reference.
# `feiqian apply` reads it from the outputs and stores it in the table.
Globals:
  Function:
    CodeUri: .
    Runtime: provided.al2023
    Architectures: [!Ref Architecture]
    MemorySize: 256
    LoggingConfig:
      LogGroup: !Ref Logs
    Environment:
      Variables:
        FEIQIAN_STACK: !Ref AWS::StackName
        FEIQIAN_TABLE: !If [IsRestored, !Ref RestoredTableName, !Ref Table]
        FEIQIAN_JOBS_QUEUE: !Ref JobsQueue
        FEIQIAN_REFUNDS_QUEUE: !Ref RefundsQueue
        FEIQIAN_NOTIFICATIONS_QUEUE: !Ref NotificationsQueue
        FEIQIAN_RECONCILIATION_QUEUE: !Ref ReconciliationQueue
        FEIQIAN_MASTER_KEY_SECRET: !Ref MasterKey

Resources:
  # ---- What outlives the stack ----

  Table:
    Type: AWS::DynamoDB::Table
    DeletionPolicy: Retain
    UpdateReplacePolicy: Retain
    Properties:
      BillingMode: PAY_PER_REQUEST
      DeletionProtectionEnabled: true
      PointInTimeRecoverySpecification: {PointInTimeRecoveryEnabled: true}
      SSESpecification: {SSEEnabled: true}
      TimeToLiveSpecification: {AttributeName: ttl, Enabled: true}
      AttributeDefinitions:
        - {AttributeName: pk, AttributeType: S}
        - {AttributeName: sk, AttributeType: S}
        - {AttributeName: job, AttributeType: S}
        - {AttributeName: list, AttributeType: S}
        - {AttributeName: number, AttributeType: S}
        - {AttributeName: owner, AttributeType: S}
        - {AttributeName: flag, AttributeType: S}
        - {AttributeName: at, AttributeType: "N"}
        - {AttributeName: due, AttributeType: "N"}
      KeySchema: [{AttributeName: pk, KeyType: HASH}, {AttributeName: sk, KeyType: RANGE}]
      GlobalSecondaryIndexes:
        - IndexName: by-job
          KeySchema: [{AttributeName: job, KeyType: HASH}, {AttributeName: due, KeyType: RANGE}]
          Projection: {ProjectionType: INCLUDE, NonKeyAttributes: [wake]}
        - IndexName: by-list
          KeySchema: [{AttributeName: list, KeyType: HASH}, {AttributeName: at, KeyType: RANGE}]
          Projection: {ProjectionType: INCLUDE, NonKeyAttributes: [summary]}
        - IndexName: by-number
          KeySchema: [{AttributeName: number, KeyType: HASH}, {AttributeName: at, KeyType: RANGE}]
          Projection: {ProjectionType: KEYS_ONLY}
        - IndexName: by-owner
          KeySchema: [{AttributeName: owner, KeyType: HASH}, {AttributeName: at, KeyType: RANGE}]
          Projection: {ProjectionType: KEYS_ONLY}
        - IndexName: by-flag
          KeySchema: [{AttributeName: flag, KeyType: HASH}, {AttributeName: at, KeyType: RANGE}]
          Projection: {ProjectionType: INCLUDE, NonKeyAttributes: [summary]}

  # Changing GenerateSecretString makes a new key, which would open nothing that is stored.
  MasterKey:
    Type: AWS::SecretsManager::Secret
    DeletionPolicy: Retain
    UpdateReplacePolicy: Retain
    Properties:
      Description: !Sub Seals the secrets in ${AWS::StackName}'s table. A list; the first key seals
      GenerateSecretString: {PasswordLength: 64, ExcludePunctuation: true}

  # One group with streams for each function, so that one search follows an order through them all.
  Logs:
    Type: AWS::Logs::LogGroup
    DeletionPolicy: Retain
    UpdateReplacePolicy: Retain
    Properties:
      RetentionInDays: !Ref LogRetentionDays

  # ---- Front doors ----

  # Neither API authenticates: each function does, and refuses in its own API's format. Saying so
  # under Auth spares `sam deploy --guided` from asking about every route.
  HttpApi:
    Type: AWS::Serverless::HttpApi
    Properties:
      Auth: {EnableIamAuthorizer: false}
      DefaultRouteSettings:
        ThrottlingRateLimit: !Ref RequestsPerSecond
        ThrottlingBurstLimit: !Ref RequestsPerSecond

  # Tills' calls are held for up to 45 s. Only a Regional REST API that streams waits so long.
  PosApi:
    Type: AWS::Serverless::Api
    Properties:
      Name: !Sub ${AWS::StackName}-pos
      StageName: pos
      Auth: {ApiKeyRequired: false}
      OpenApiVersion: 3.0.1
      EndpointConfiguration: {Type: REGIONAL}
      # Otherwise a body in GBK would be mangled as UTF-8 on its way in.
      BinaryMediaTypes: ["*~1*"]
      MethodSettings:
        - ResourcePath: /*
          HttpMethod: "*"
          ThrottlingRateLimit: !Ref RequestsPerSecond
          ThrottlingBurstLimit: !Ref RequestsPerSecond

  Domain:
    Type: AWS::ApiGatewayV2::DomainName
    Condition: HasDomain
    # The linter tries the empty default, which the rule above excludes.
    Metadata: {cfn-lint: {config: {ignore_checks: [W1030]}}}
    Properties:
      DomainName: !Ref DomainName
      DomainNameConfigurations:
        - {CertificateArn: !Ref CertificateArn, EndpointType: REGIONAL, SecurityPolicy: TLS_1_2}

  DomainMapping:
    Type: AWS::ApiGatewayV2::ApiMapping
    Condition: HasDomain
    Properties: {DomainName: !Ref Domain, ApiId: !Ref HttpApi, Stage: !Ref HttpApi.Stage}

  # A domain of its own, because mapping /proxy on the first would strip that prefix from the path.
  PosDomain:
    Type: AWS::ApiGateway::DomainName
    Condition: HasPosDomain
    Properties:
      DomainName: !Ref PosDomainName
      RegionalCertificateArn: !Ref CertificateArn
      EndpointConfiguration: {Types: [REGIONAL]}
      SecurityPolicy: TLS_1_2

  PosDomainMapping:
    Type: AWS::ApiGateway::BasePathMapping
    Condition: HasPosDomain
    Properties: {DomainName: !Ref PosDomain, RestApiId: !Ref PosApi, Stage: !Ref PosApi.Stage}

  # ---- Alarms. docs/operations.md says what to do about each ----

  AlarmTopic:
    Type: AWS::SNS::Topic

  AlarmSubscription:
    Type: AWS::SNS::Subscription
    Condition: HasAlarmEmail
    Properties: {TopicArn: !Ref AlarmTopic, Protocol: email, Endpoint: !Ref AlarmEmail}

  # The dispatcher reports overdue jobs, so its own silence must be an alarm too.
  DispatcherSilentAlarm:
    Type: AWS::CloudWatch::Alarm
    Properties:
      AlarmDescription: The dispatcher has not run for ten minutes
      Namespace: AWS/Lambda
      MetricName: Invocations
      Dimensions: [{Name: FunctionName, Value: !Ref WorkersDispatch}]
      Statistic: Sum
      Period: 300
      EvaluationPeriods: 2
      ComparisonOperator: LessThanThreshold
      Threshold: 1
      TreatMissingData: breaching
      AlarmActions: [!Ref AlarmTopic]

  # BEGIN GENERATED from functions/src/table.rs by tests/integration/deployment. Edit those.

  OverdueJobsAlarm:
    Type: AWS::CloudWatch::Alarm
    Properties:
      AlarmDescription: Jobs are more than five minutes late
      Namespace: Feiqian
      MetricName: OverdueJobs
      Dimensions: [{Name: Stack, Value: !Ref AWS::StackName}]
      Statistic: Sum
      Period: 300
      EvaluationPeriods: 1
      ComparisonOperator: GreaterThanThreshold
      Threshold: 0
      TreatMissingData: notBreaching
      AlarmActions: [!Ref AlarmTopic]

  ParkedNotificationsAlarm:
    Type: AWS::CloudWatch::Alarm
    Properties:
      AlarmDescription: A merchant never acknowledged a notification
      Namespace: Feiqian
      MetricName: ParkedNotifications
      Dimensions: [{Name: Stack, Value: !Ref AWS::StackName}]
      Statistic: Sum
      Period: 300
      EvaluationPeriods: 1
      ComparisonOperator: GreaterThanThreshold
      Threshold: 0
      TreatMissingData: notBreaching
      AlarmActions: [!Ref AlarmTopic]

  StuckPaymentsAlarm:
    Type: AWS::CloudWatch::Alarm
    Properties:
      AlarmDescription: A payment or refund stays in an unknown state
      Namespace: Feiqian
      MetricName: StuckPayments
      Dimensions: [{Name: Stack, Value: !Ref AWS::StackName}]
      Statistic: Sum
      Period: 300
      EvaluationPeriods: 1
      ComparisonOperator: GreaterThanThreshold
      Threshold: 0
      TreatMissingData: notBreaching
      AlarmActions: [!Ref AlarmTopic]

  FailedRefundsAlarm:
    Type: AWS::CloudWatch::Alarm
    Properties:
      AlarmDescription: An accepted refund has failed, and nobody has retried or dismissed it
      Namespace: Feiqian
      MetricName: FailedRefunds
      Dimensions: [{Name: Stack, Value: !Ref AWS::StackName}]
      Statistic: Sum
      Period: 7200
      EvaluationPeriods: 1
      ComparisonOperator: GreaterThanThreshold
      Threshold: 0
      TreatMissingData: notBreaching
      AlarmActions: [!Ref AlarmTopic]

  IncidentsAlarm:
    Type: AWS::CloudWatch::Alarm
    Properties:
      AlarmDescription: A channel's message or bill does not fit the books
      Namespace: Feiqian
      MetricName: Incidents
      Dimensions: [{Name: Stack, Value: !Ref AWS::StackName}]
      Statistic: Sum
      Period: 300
      EvaluationPeriods: 1
      ComparisonOperator: GreaterThanThreshold
      Threshold: 0
      TreatMissingData: notBreaching
      AlarmActions: [!Ref AlarmTopic]

  ServerErrorsAlarm:
    Type: AWS::CloudWatch::Alarm
    Properties:
      AlarmDescription: A function failed for a fault on our side, whatever status it answered
      Namespace: Feiqian
      MetricName: ServerErrors
      Dimensions: [{Name: Stack, Value: !Ref AWS::StackName}]
      Statistic: Sum
      Period: 300
      EvaluationPeriods: 1
      ComparisonOperator: GreaterThanThreshold
      Threshold: 0
      TreatMissingData: notBreaching
      AlarmActions: [!Ref AlarmTopic]

  HttpApi5xxAlarm:
    Type: AWS::CloudWatch::Alarm
    Properties:
      AlarmDescription: HttpApi answered 5xx
      Namespace: AWS/ApiGateway
      MetricName: 5xx
      Dimensions: [{Name: ApiId, Value: !Ref HttpApi}]
      Statistic: Sum
      Period: 300
      EvaluationPeriods: 1
      ComparisonOperator: GreaterThanThreshold
      Threshold: 0
      TreatMissingData: notBreaching
      AlarmActions: [!Ref AlarmTopic]

  PosApi5xxAlarm:
    Type: AWS::CloudWatch::Alarm
    Properties:
      AlarmDescription: PosApi answered 5xx
      Namespace: AWS/ApiGateway
      MetricName: 5XXError
      Dimensions: [{Name: ApiName, Value: !Sub "${AWS::StackName}-pos"}]
      Statistic: Sum
      Period: 300
      EvaluationPeriods: 1
      ComparisonOperator: GreaterThanThreshold
      Threshold: 0
      TreatMissingData: notBreaching
      AlarmActions: [!Ref AlarmTopic]

  JobsDeadLettersAlarm:
    Type: AWS::CloudWatch::Alarm
    Properties:
      AlarmDescription: The jobs worker failed on a message five times
      Namespace: AWS/SQS
      MetricName: ApproximateNumberOfMessagesVisible
      Dimensions: [{Name: QueueName, Value: !GetAtt JobsDeadLetters.QueueName}]
      Statistic: Sum
      Period: 300
      EvaluationPeriods: 1
      ComparisonOperator: GreaterThanThreshold
      Threshold: 0
      TreatMissingData: notBreaching
      AlarmActions: [!Ref AlarmTopic]

  RefundsDeadLettersAlarm:
    Type: AWS::CloudWatch::Alarm
    Properties:
      AlarmDescription: The refunds worker failed on a message five times
      Namespace: AWS/SQS
      MetricName: ApproximateNumberOfMessagesVisible
      Dimensions: [{Name: QueueName, Value: !GetAtt RefundsDeadLetters.QueueName}]
      Statistic: Sum
      Period: 300
      EvaluationPeriods: 1
      ComparisonOperator: GreaterThanThreshold
      Threshold: 0
      TreatMissingData: notBreaching
      AlarmActions: [!Ref AlarmTopic]

  NotificationsDeadLettersAlarm:
    Type: AWS::CloudWatch::Alarm
    Properties:
      AlarmDescription: The notifications worker failed on a message five times
      Namespace: AWS/SQS
      MetricName: ApproximateNumberOfMessagesVisible
      Dimensions: [{Name: QueueName, Value: !GetAtt NotificationsDeadLetters.QueueName}]
      Statistic: Sum
      Period: 300
      EvaluationPeriods: 1
      ComparisonOperator: GreaterThanThreshold
      Threshold: 0
      TreatMissingData: notBreaching
      AlarmActions: [!Ref AlarmTopic]

  PayoutsDeadLettersAlarm:
    Type: AWS::CloudWatch::Alarm
    Properties:
      AlarmDescription: The payouts worker failed on a message five times
      Namespace: AWS/SQS
      MetricName: ApproximateNumberOfMessagesVisible
      Dimensions: [{Name: QueueName, Value: !GetAtt PayoutsDeadLetters.QueueName}]
      Statistic: Sum
      Period: 300
      EvaluationPeriods: 1
      ComparisonOperator: GreaterThanThreshold
      Threshold: 0
      TreatMissingData: notBreaching
      AlarmActions: [!Ref AlarmTopic]

  ReconciliationDeadLettersAlarm:
    Type: AWS::CloudWatch::Alarm
    Properties:
      AlarmDescription: The reconciliation worker failed on a message five times
      Namespace: AWS/SQS
      MetricName: ApproximateNumberOfMessagesVisible
      Dimensions: [{Name: QueueName, Value: !GetAtt ReconciliationDeadLetters.QueueName}]
      Statistic: Sum
      Period: 300
      EvaluationPeriods: 1
      ComparisonOperator: GreaterThanThreshold
      Threshold: 0
      TreatMissingData: notBreaching
      AlarmActions: [!Ref AlarmTopic]

  # ---- Queues ----

  JobsQueue:
    Type: AWS::SQS::Queue
    Properties:
      SqsManagedSseEnabled: true
      VisibilityTimeout: 360
      RedrivePolicy: {deadLetterTargetArn: !GetAtt JobsDeadLetters.Arn, maxReceiveCount: 5}
  JobsDeadLetters:
    Type: AWS::SQS::Queue
    Properties: {SqsManagedSseEnabled: true, MessageRetentionPeriod: 1209600}

  RefundsQueue:
    Type: AWS::SQS::Queue
    Properties:
      SqsManagedSseEnabled: true
      VisibilityTimeout: 360
      RedrivePolicy: {deadLetterTargetArn: !GetAtt RefundsDeadLetters.Arn, maxReceiveCount: 5}
  RefundsDeadLetters:
    Type: AWS::SQS::Queue
    Properties: {SqsManagedSseEnabled: true, MessageRetentionPeriod: 1209600}

  NotificationsQueue:
    Type: AWS::SQS::Queue
    Properties:
      SqsManagedSseEnabled: true
      VisibilityTimeout: 360
      RedrivePolicy: {deadLetterTargetArn: !GetAtt NotificationsDeadLetters.Arn, maxReceiveCount: 5}
  NotificationsDeadLetters:
    Type: AWS::SQS::Queue
    Properties: {SqsManagedSseEnabled: true, MessageRetentionPeriod: 1209600}

  PayoutsQueue:
    Type: AWS::SQS::Queue
    Properties:
      SqsManagedSseEnabled: true
      VisibilityTimeout: 360
      RedrivePolicy: {deadLetterTargetArn: !GetAtt PayoutsDeadLetters.Arn, maxReceiveCount: 5}
  PayoutsDeadLetters:
    Type: AWS::SQS::Queue
    Properties: {SqsManagedSseEnabled: true, MessageRetentionPeriod: 1209600}

  ReconciliationQueue:
    Type: AWS::SQS::Queue
    Properties:
      SqsManagedSseEnabled: true
      VisibilityTimeout: 360
      RedrivePolicy: {deadLetterTargetArn: !GetAtt ReconciliationDeadLetters.Arn, maxReceiveCount: 5}
  ReconciliationDeadLetters:
    Type: AWS::SQS::Queue
    Properties: {SqsManagedSseEnabled: true, MessageRetentionPeriod: 1209600}

  # ---- What a function's role may be given ----

  MayLog:
    Type: AWS::IAM::ManagedPolicy
    Properties:
      PolicyDocument:
        Version: "2012-10-17"
        Statement:
          - Effect: Allow
            Action: [logs:CreateLogStream, logs:PutLogEvents]
            Resource:
              - !GetAtt Logs.Arn

  MayRead:
    Type: AWS::IAM::ManagedPolicy
    Properties:
      PolicyDocument:
        Version: "2012-10-17"
        Statement:
          - Effect: Allow
            Action: [dynamodb:GetItem, dynamodb:BatchGetItem]
            Resource:
              - !Sub
                - arn:${AWS::Partition}:dynamodb:${AWS::Region}:${AWS::AccountId}:table/${Name}
                - Name: !If [IsRestored, !Ref RestoredTableName, !Ref Table]

  MayQuery:
    Type: AWS::IAM::ManagedPolicy
    Properties:
      PolicyDocument:
        Version: "2012-10-17"
        Statement:
          - Effect: Allow
            Action: [dynamodb:Query]
            Resource:
              - !Sub
                - arn:${AWS::Partition}:dynamodb:${AWS::Region}:${AWS::AccountId}:table/${Name}
                - Name: !If [IsRestored, !Ref RestoredTableName, !Ref Table]
              - !Sub
                - arn:${AWS::Partition}:dynamodb:${AWS::Region}:${AWS::AccountId}:table/${Name}/index/*
                - Name: !If [IsRestored, !Ref RestoredTableName, !Ref Table]

  MayWrite:
    Type: AWS::IAM::ManagedPolicy
    Properties:
      PolicyDocument:
        Version: "2012-10-17"
        Statement:
          - Effect: Allow
            Action: [dynamodb:PutItem, dynamodb:UpdateItem, dynamodb:ConditionCheckItem]
            Resource:
              - !Sub
                - arn:${AWS::Partition}:dynamodb:${AWS::Region}:${AWS::AccountId}:table/${Name}
                - Name: !If [IsRestored, !Ref RestoredTableName, !Ref Table]

  MayWake:
    Type: AWS::IAM::ManagedPolicy
    Properties:
      PolicyDocument:
        Version: "2012-10-17"
        Statement:
          - Effect: Allow
            Action: [sqs:SendMessage]
            Resource:
              - !GetAtt JobsQueue.Arn
              - !GetAtt RefundsQueue.Arn
              - !GetAtt NotificationsQueue.Arn
              - !GetAtt PayoutsQueue.Arn
              - !GetAtt ReconciliationQueue.Arn

  MayUnseal:
    Type: AWS::IAM::ManagedPolicy
    Properties:
      PolicyDocument:
        Version: "2012-10-17"
        Statement:
          - Effect: Allow
            Action: [secretsmanager:GetSecretValue]
            Resource:
              - !Ref MasterKey

  # ---- Functions: kiosk ----

  KioskOrder:
    Type: AWS::Serverless::Function
    Metadata: {BuildMethod: rust-cargolambda, BuildProperties: {Binary: bootstrap}}
    Properties:
      Handler: kiosk.order
      Timeout: 29
      Role: !GetAtt KioskOrderRole.Arn
      Events:
        Route1:
          Type: HttpApi
          Properties: {ApiId: !Ref HttpApi, Method: POST, Path: "/api/pay/wx/order"}
  KioskOrderRole:
    Type: AWS::IAM::Role
    Properties:
      AssumeRolePolicyDocument:
        Statement: [{Effect: Allow, Principal: {Service: lambda.amazonaws.com}, Action: sts:AssumeRole}]
      ManagedPolicyArns: [!Ref MayLog, !Ref MayRead, !Ref MayWrite, !Ref MayWake, !Ref MayUnseal]

  KioskQuery:
    Type: AWS::Serverless::Function
    Metadata: {BuildMethod: rust-cargolambda, BuildProperties: {Binary: bootstrap}}
    Properties:
      Handler: kiosk.query
      Timeout: 29
      Role: !GetAtt KioskQueryRole.Arn
      Events:
        Route1:
          Type: HttpApi
          Properties: {ApiId: !Ref HttpApi, Method: GET, Path: "/api/pay/wx/query"}
  KioskQueryRole:
    Type: AWS::IAM::Role
    Properties:
      AssumeRolePolicyDocument:
        Statement: [{Effect: Allow, Principal: {Service: lambda.amazonaws.com}, Action: sts:AssumeRole}]
      ManagedPolicyArns: [!Ref MayLog, !Ref MayRead]

  KioskClose:
    Type: AWS::Serverless::Function
    Metadata: {BuildMethod: rust-cargolambda, BuildProperties: {Binary: bootstrap}}
    Properties:
      Handler: kiosk.close
      Timeout: 29
      Role: !GetAtt KioskCloseRole.Arn
      Events:
        Route1:
          Type: HttpApi
          Properties: {ApiId: !Ref HttpApi, Method: POST, Path: "/api/pay/wx/close"}
  KioskCloseRole:
    Type: AWS::IAM::Role
    Properties:
      AssumeRolePolicyDocument:
        Statement: [{Effect: Allow, Principal: {Service: lambda.amazonaws.com}, Action: sts:AssumeRole}]
      ManagedPolicyArns: [!Ref MayLog, !Ref MayRead, !Ref MayWrite, !Ref MayWake, !Ref MayUnseal]

  # ---- Functions: pos ----

  PosStoreCreate:
    Type: AWS::Serverless::Function
    Metadata: {BuildMethod: rust-cargolambda, BuildProperties: {Binary: bootstrap}}
    Properties:
      Handler: pos.store_create
      Timeout: 29
      Role: !GetAtt PosStoreCreateRole.Arn
      Events:
        Route1:
          Type: Api
          Properties: {RestApiId: !Ref PosApi, Method: POST, Path: "/proxy/store/create"}
  PosStoreCreateRole:
    Type: AWS::IAM::Role
    Properties:
      AssumeRolePolicyDocument:
        Statement: [{Effect: Allow, Principal: {Service: lambda.amazonaws.com}, Action: sts:AssumeRole}]
      ManagedPolicyArns: [!Ref MayLog, !Ref MayRead, !Ref MayWrite, !Ref MayUnseal]

  PosStoreUpdate:
    Type: AWS::Serverless::Function
    Metadata: {BuildMethod: rust-cargolambda, BuildProperties: {Binary: bootstrap}}
    Properties:
      Handler: pos.store_update
      Timeout: 29
      Role: !GetAtt PosStoreUpdateRole.Arn
      Events:
        Route1:
          Type: Api
          Properties: {RestApiId: !Ref PosApi, Method: POST, Path: "/proxy/store/update"}
  PosStoreUpdateRole:
    Type: AWS::IAM::Role
    Properties:
      AssumeRolePolicyDocument:
        Statement: [{Effect: Allow, Principal: {Service: lambda.amazonaws.com}, Action: sts:AssumeRole}]
      ManagedPolicyArns: [!Ref MayLog, !Ref MayRead, !Ref MayWrite, !Ref MayUnseal]

  PosStoreGet:
    Type: AWS::Serverless::Function
    Metadata: {BuildMethod: rust-cargolambda, BuildProperties: {Binary: bootstrap}}
    Properties:
      Handler: pos.store_get
      Timeout: 29
      Role: !GetAtt PosStoreGetRole.Arn
      Events:
        Route1:
          Type: Api
          Properties: {RestApiId: !Ref PosApi, Method: POST, Path: "/proxy/store/get"}
  PosStoreGetRole:
    Type: AWS::IAM::Role
    Properties:
      AssumeRolePolicyDocument:
        Statement: [{Effect: Allow, Principal: {Service: lambda.amazonaws.com}, Action: sts:AssumeRole}]
      ManagedPolicyArns: [!Ref MayLog, !Ref MayRead, !Ref MayUnseal]

  PosTerminalCreate:
    Type: AWS::Serverless::Function
    Metadata: {BuildMethod: rust-cargolambda, BuildProperties: {Binary: bootstrap}}
    Properties:
      Handler: pos.terminal_create
      Timeout: 29
      Role: !GetAtt PosTerminalCreateRole.Arn
      Events:
        Route1:
          Type: Api
          Properties: {RestApiId: !Ref PosApi, Method: POST, Path: "/proxy/terminal/create"}
  PosTerminalCreateRole:
    Type: AWS::IAM::Role
    Properties:
      AssumeRolePolicyDocument:
        Statement: [{Effect: Allow, Principal: {Service: lambda.amazonaws.com}, Action: sts:AssumeRole}]
      ManagedPolicyArns: [!Ref MayLog, !Ref MayRead, !Ref MayWrite, !Ref MayUnseal]

  PosTerminalUpdate:
    Type: AWS::Serverless::Function
    Metadata: {BuildMethod: rust-cargolambda, BuildProperties: {Binary: bootstrap}}
    Properties:
      Handler: pos.terminal_update
      Timeout: 29
      Role: !GetAtt PosTerminalUpdateRole.Arn
      Events:
        Route1:
          Type: Api
          Properties: {RestApiId: !Ref PosApi, Method: POST, Path: "/proxy/terminal/update"}
  PosTerminalUpdateRole:
    Type: AWS::IAM::Role
    Properties:
      AssumeRolePolicyDocument:
        Statement: [{Effect: Allow, Principal: {Service: lambda.amazonaws.com}, Action: sts:AssumeRole}]
      ManagedPolicyArns: [!Ref MayLog, !Ref MayRead, !Ref MayWrite, !Ref MayUnseal]

  PosTerminalGet:
    Type: AWS::Serverless::Function
    Metadata: {BuildMethod: rust-cargolambda, BuildProperties: {Binary: bootstrap}}
    Properties:
      Handler: pos.terminal_get
      Timeout: 29
      Role: !GetAtt PosTerminalGetRole.Arn
      Events:
        Route1:
          Type: Api
          Properties: {RestApiId: !Ref PosApi, Method: POST, Path: "/proxy/terminal/get"}
  PosTerminalGetRole:
    Type: AWS::IAM::Role
    Properties:
      AssumeRolePolicyDocument:
        Statement: [{Effect: Allow, Principal: {Service: lambda.amazonaws.com}, Action: sts:AssumeRole}]
      ManagedPolicyArns: [!Ref MayLog, !Ref MayRead, !Ref MayUnseal]

  PosPrecreate:
    Type: AWS::Serverless::Function
    Metadata: {BuildMethod: rust-cargolambda, BuildProperties: {Binary: bootstrap}}
    Properties:
      Handler: pos.precreate
      Timeout: 29
      Role: !GetAtt PosPrecreateRole.Arn
      Events:
        Route1:
          Type: Api
          Properties: {RestApiId: !Ref PosApi, Method: POST, Path: "/proxy/preCreate"}
        Route2:
          Type: Api
          Properties: {RestApiId: !Ref PosApi, Method: POST, Path: "/proxy/precreate"}
  PosPrecreateRole:
    Type: AWS::IAM::Role
    Properties:
      AssumeRolePolicyDocument:
        Statement: [{Effect: Allow, Principal: {Service: lambda.amazonaws.com}, Action: sts:AssumeRole}]
      ManagedPolicyArns: [!Ref MayLog, !Ref MayRead, !Ref MayWrite, !Ref MayWake, !Ref MayUnseal]

  PosRefund:
    Type: AWS::Serverless::Function
    Metadata: {BuildMethod: rust-cargolambda, BuildProperties: {Binary: bootstrap}}
    Properties:
      Handler: pos.refund
      Timeout: 29
      Role: !GetAtt PosRefundRole.Arn
      Events:
        Route1:
          Type: Api
          Properties: {RestApiId: !Ref PosApi, Method: POST, Path: "/proxy/refund"}
  PosRefundRole:
    Type: AWS::IAM::Role
    Properties:
      AssumeRolePolicyDocument:
        Statement: [{Effect: Allow, Principal: {Service: lambda.amazonaws.com}, Action: sts:AssumeRole}]
      ManagedPolicyArns: [!Ref MayLog, !Ref MayRead, !Ref MayQuery, !Ref MayWrite, !Ref MayWake, !Ref MayUnseal]

  PosPay:
    Type: AWS::Serverless::Function
    Metadata: {BuildMethod: rust-cargolambda, BuildProperties: {Binary: bootstrap}}
    Properties:
      Handler: pos.pay
      Timeout: 290
      Role: !GetAtt PosPayRole.Arn
      Events:
        Route1:
          Type: Api
          Properties:
            RestApiId: !Ref PosApi
            Method: POST
            Path: "/proxy/pay"
            ResponseTransferMode: RESPONSE_STREAM
            TimeoutInMillis: 290000
  PosPayRole:
    Type: AWS::IAM::Role
    Properties:
      AssumeRolePolicyDocument:
        Statement: [{Effect: Allow, Principal: {Service: lambda.amazonaws.com}, Action: sts:AssumeRole}]
      ManagedPolicyArns: [!Ref MayLog, !Ref MayRead, !Ref MayWrite, !Ref MayWake, !Ref MayUnseal]

  PosQuery:
    Type: AWS::Serverless::Function
    Metadata: {BuildMethod: rust-cargolambda, BuildProperties: {Binary: bootstrap}}
    Properties:
      Handler: pos.query
      Timeout: 290
      Role: !GetAtt PosQueryRole.Arn
      Events:
        Route1:
          Type: Api
          Properties:
            RestApiId: !Ref PosApi
            Method: POST
            Path: "/proxy/query"
            ResponseTransferMode: RESPONSE_STREAM
            TimeoutInMillis: 290000
  PosQueryRole:
    Type: AWS::IAM::Role
    Properties:
      AssumeRolePolicyDocument:
        Statement: [{Effect: Allow, Principal: {Service: lambda.amazonaws.com}, Action: sts:AssumeRole}]
      ManagedPolicyArns: [!Ref MayLog, !Ref MayRead, !Ref MayQuery, !Ref MayWrite, !Ref MayWake, !Ref MayUnseal]

  PosRevoke:
    Type: AWS::Serverless::Function
    Metadata: {BuildMethod: rust-cargolambda, BuildProperties: {Binary: bootstrap}}
    Properties:
      Handler: pos.revoke
      Timeout: 290
      Role: !GetAtt PosRevokeRole.Arn
      Events:
        Route1:
          Type: Api
          Properties:
            RestApiId: !Ref PosApi
            Method: POST
            Path: "/proxy/revoke"
            ResponseTransferMode: RESPONSE_STREAM
            TimeoutInMillis: 290000
  PosRevokeRole:
    Type: AWS::IAM::Role
    Properties:
      AssumeRolePolicyDocument:
        Statement: [{Effect: Allow, Principal: {Service: lambda.amazonaws.com}, Action: sts:AssumeRole}]
      ManagedPolicyArns: [!Ref MayLog, !Ref MayRead, !Ref MayQuery, !Ref MayWrite, !Ref MayWake, !Ref MayUnseal]

  # ---- Functions: app ----

  AppPay:
    Type: AWS::Serverless::Function
    Metadata: {BuildMethod: rust-cargolambda, BuildProperties: {Binary: bootstrap}}
    Properties:
      Handler: app.pay
      Timeout: 29
      Role: !GetAtt AppPayRole.Arn
      Events:
        Route1:
          Type: HttpApi
          Properties: {ApiId: !Ref HttpApi, Method: POST, Path: "/api/v1/dopay"}
  AppPayRole:
    Type: AWS::IAM::Role
    Properties:
      AssumeRolePolicyDocument:
        Statement: [{Effect: Allow, Principal: {Service: lambda.amazonaws.com}, Action: sts:AssumeRole}]
      ManagedPolicyArns: [!Ref MayLog, !Ref MayRead, !Ref MayWrite, !Ref MayWake, !Ref MayUnseal]

  AppRefund:
    Type: AWS::Serverless::Function
    Metadata: {BuildMethod: rust-cargolambda, BuildProperties: {Binary: bootstrap}}
    Properties:
      Handler: app.refund
      Timeout: 29
      Role: !GetAtt AppRefundRole.Arn
      Events:
        Route1:
          Type: HttpApi
          Properties: {ApiId: !Ref HttpApi, Method: POST, Path: "/api/v1/refund"}
  AppRefundRole:
    Type: AWS::IAM::Role
    Properties:
      AssumeRolePolicyDocument:
        Statement: [{Effect: Allow, Principal: {Service: lambda.amazonaws.com}, Action: sts:AssumeRole}]
      ManagedPolicyArns: [!Ref MayLog, !Ref MayRead, !Ref MayWrite, !Ref MayWake, !Ref MayUnseal]

  AppRefundQuery:
    Type: AWS::Serverless::Function
    Metadata: {BuildMethod: rust-cargolambda, BuildProperties: {Binary: bootstrap}}
    Properties:
      Handler: app.refund_query
      Timeout: 29
      Role: !GetAtt AppRefundQueryRole.Arn
      Events:
        Route1:
          Type: HttpApi
          Properties: {ApiId: !Ref HttpApi, Method: GET, Path: "/api/v1/refundQuery/{id}"}
        Route2:
          Type: HttpApi
          Properties: {ApiId: !Ref HttpApi, Method: POST, Path: "/api/v1/refundQuery/{id}"}
  AppRefundQueryRole:
    Type: AWS::IAM::Role
    Properties:
      AssumeRolePolicyDocument:
        Statement: [{Effect: Allow, Principal: {Service: lambda.amazonaws.com}, Action: sts:AssumeRole}]
      ManagedPolicyArns: [!Ref MayLog, !Ref MayRead, !Ref MayWrite, !Ref MayUnseal]

  AppQuery:
    Type: AWS::Serverless::Function
    Metadata: {BuildMethod: rust-cargolambda, BuildProperties: {Binary: bootstrap}}
    Properties:
      Handler: app.query
      Timeout: 29
      Role: !GetAtt AppQueryRole.Arn
      Events:
        Route1:
          Type: HttpApi
          Properties: {ApiId: !Ref HttpApi, Method: GET, Path: "/api/v1/query/{appOrderNo}"}
        Route2:
          Type: HttpApi
          Properties: {ApiId: !Ref HttpApi, Method: POST, Path: "/api/v1/query/{appOrderNo}"}
  AppQueryRole:
    Type: AWS::IAM::Role
    Properties:
      AssumeRolePolicyDocument:
        Statement: [{Effect: Allow, Principal: {Service: lambda.amazonaws.com}, Action: sts:AssumeRole}]
      ManagedPolicyArns: [!Ref MayLog, !Ref MayRead, !Ref MayWrite, !Ref MayUnseal]

  AppWebPay:
    Type: AWS::Serverless::Function
    Metadata: {BuildMethod: rust-cargolambda, BuildProperties: {Binary: bootstrap}}
    Properties:
      Handler: app.web_pay
      Timeout: 29
      Role: !GetAtt AppWebPayRole.Arn
      Events:
        Route1:
          Type: HttpApi
          Properties: {ApiId: !Ref HttpApi, Method: GET, Path: "/web/dopay"}
        Route2:
          Type: HttpApi
          Properties: {ApiId: !Ref HttpApi, Method: HEAD, Path: "/web/dopay"}
  AppWebPayRole:
    Type: AWS::IAM::Role
    Properties:
      AssumeRolePolicyDocument:
        Statement: [{Effect: Allow, Principal: {Service: lambda.amazonaws.com}, Action: sts:AssumeRole}]
      ManagedPolicyArns: [!Ref MayLog, !Ref MayRead, !Ref MayWrite, !Ref MayWake, !Ref MayUnseal]

  AppWebResume:
    Type: AWS::Serverless::Function
    Metadata: {BuildMethod: rust-cargolambda, BuildProperties: {Binary: bootstrap}}
    Properties:
      Handler: app.web_resume
      Timeout: 29
      Role: !GetAtt AppWebResumeRole.Arn
      Events:
        Route1:
          Type: HttpApi
          Properties: {ApiId: !Ref HttpApi, Method: GET, Path: "/web/resume"}
        Route2:
          Type: HttpApi
          Properties: {ApiId: !Ref HttpApi, Method: HEAD, Path: "/web/resume"}
  AppWebResumeRole:
    Type: AWS::IAM::Role
    Properties:
      AssumeRolePolicyDocument:
        Statement: [{Effect: Allow, Principal: {Service: lambda.amazonaws.com}, Action: sts:AssumeRole}]
      ManagedPolicyArns: [!Ref MayLog, !Ref MayRead, !Ref MayWrite, !Ref MayWake, !Ref MayUnseal]

  AppWebReturn:
    Type: AWS::Serverless::Function
    Metadata: {BuildMethod: rust-cargolambda, BuildProperties: {Binary: bootstrap}}
    Properties:
      Handler: app.web_return
      Timeout: 29
      Role: !GetAtt AppWebReturnRole.Arn
      Events:
        Route1:
          Type: HttpApi
          Properties: {ApiId: !Ref HttpApi, Method: GET, Path: "/web/return/{link}"}
        Route2:
          Type: HttpApi
          Properties: {ApiId: !Ref HttpApi, Method: HEAD, Path: "/web/return/{link}"}
  AppWebReturnRole:
    Type: AWS::IAM::Role
    Properties:
      AssumeRolePolicyDocument:
        Statement: [{Effect: Allow, Principal: {Service: lambda.amazonaws.com}, Action: sts:AssumeRole}]
      ManagedPolicyArns: [!Ref MayLog, !Ref MayRead, !Ref MayWrite, !Ref MayWake, !Ref MayUnseal]

  AppWebCancel:
    Type: AWS::Serverless::Function
    Metadata: {BuildMethod: rust-cargolambda, BuildProperties: {Binary: bootstrap}}
    Properties:
      Handler: app.web_cancel
      Timeout: 29
      Role: !GetAtt AppWebCancelRole.Arn
      Events:
        Route1:
          Type: HttpApi
          Properties: {ApiId: !Ref HttpApi, Method: GET, Path: "/web/cancel/{link}"}
        Route2:
          Type: HttpApi
          Properties: {ApiId: !Ref HttpApi, Method: HEAD, Path: "/web/cancel/{link}"}
  AppWebCancelRole:
    Type: AWS::IAM::Role
    Properties:
      AssumeRolePolicyDocument:
        Statement: [{Effect: Allow, Principal: {Service: lambda.amazonaws.com}, Action: sts:AssumeRole}]
      ManagedPolicyArns: [!Ref MayLog, !Ref MayRead, !Ref MayWrite, !Ref MayWake, !Ref MayUnseal]

  # ---- Functions: wallet ----

  WalletApi:
    Type: AWS::Serverless::Function
    Metadata: {BuildMethod: rust-cargolambda, BuildProperties: {Binary: bootstrap}}
    Properties:
      Handler: wallet.api
      Timeout: 29
      Role: !GetAtt WalletApiRole.Arn
      Events:
        Route1:
          Type: HttpApi
          Properties: {ApiId: !Ref HttpApi, Method: GET, Path: "/trade/api"}
        Route2:
          Type: HttpApi
          Properties: {ApiId: !Ref HttpApi, Method: POST, Path: "/trade/api"}
  WalletApiRole:
    Type: AWS::IAM::Role
    Properties:
      AssumeRolePolicyDocument:
        Statement: [{Effect: Allow, Principal: {Service: lambda.amazonaws.com}, Action: sts:AssumeRole}]
      ManagedPolicyArns: [!Ref MayLog, !Ref MayRead, !Ref MayWrite, !Ref MayWake, !Ref MayUnseal]

  WalletPayerReturn:
    Type: AWS::Serverless::Function
    Metadata: {BuildMethod: rust-cargolambda, BuildProperties: {Binary: bootstrap}}
    Properties:
      Handler: wallet.payer_return
      Timeout: 29
      Role: !GetAtt WalletPayerReturnRole.Arn
      Events:
        Route1:
          Type: HttpApi
          Properties: {ApiId: !Ref HttpApi, Method: GET, Path: "/trade/return/{link}"}
        Route2:
          Type: HttpApi
          Properties: {ApiId: !Ref HttpApi, Method: HEAD, Path: "/trade/return/{link}"}
  WalletPayerReturnRole:
    Type: AWS::IAM::Role
    Properties:
      AssumeRolePolicyDocument:
        Statement: [{Effect: Allow, Principal: {Service: lambda.amazonaws.com}, Action: sts:AssumeRole}]
      ManagedPolicyArns: [!Ref MayLog, !Ref MayRead]

  # ---- Functions: shop ----

  ShopGetPaymentConfig:
    Type: AWS::Serverless::Function
    Metadata: {BuildMethod: rust-cargolambda, BuildProperties: {Binary: bootstrap}}
    Properties:
      Handler: shop.get_payment_config
      Timeout: 29
      Role: !GetAtt ShopGetPaymentConfigRole.Arn
      Events:
        Route1:
          Type: HttpApi
          Properties: {ApiId: !Ref HttpApi, Method: GET, Path: "/payment/gateway/getPaymentConfig.do"}
        Route2:
          Type: HttpApi
          Properties: {ApiId: !Ref HttpApi, Method: POST, Path: "/payment/gateway/getPaymentConfig.do"}
        Route3:
          Type: HttpApi
          Properties: {ApiId: !Ref HttpApi, Method: OPTIONS, Path: "/payment/gateway/getPaymentConfig.do"}
  ShopGetPaymentConfigRole:
    Type: AWS::IAM::Role
    Properties:
      AssumeRolePolicyDocument:
        Statement: [{Effect: Allow, Principal: {Service: lambda.amazonaws.com}, Action: sts:AssumeRole}]
      ManagedPolicyArns: [!Ref MayLog, !Ref MayRead, !Ref MayUnseal]

  ShopToPay:
    Type: AWS::Serverless::Function
    Metadata: {BuildMethod: rust-cargolambda, BuildProperties: {Binary: bootstrap}}
    Properties:
      Handler: shop.to_pay
      Timeout: 29
      Role: !GetAtt ShopToPayRole.Arn
      Events:
        Route1:
          Type: HttpApi
          Properties: {ApiId: !Ref HttpApi, Method: POST, Path: "/payment/toPay.do"}
        Route2:
          Type: HttpApi
          Properties: {ApiId: !Ref HttpApi, Method: GET, Path: "/payment/toPay.do"}
        Route3:
          Type: HttpApi
          Properties: {ApiId: !Ref HttpApi, Method: OPTIONS, Path: "/payment/toPay.do"}
  ShopToPayRole:
    Type: AWS::IAM::Role
    Properties:
      AssumeRolePolicyDocument:
        Statement: [{Effect: Allow, Principal: {Service: lambda.amazonaws.com}, Action: sts:AssumeRole}]
      ManagedPolicyArns: [!Ref MayLog, !Ref MayRead, !Ref MayWrite, !Ref MayWake, !Ref MayUnseal]

  ShopScanPay:
    Type: AWS::Serverless::Function
    Metadata: {BuildMethod: rust-cargolambda, BuildProperties: {Binary: bootstrap}}
    Properties:
      Handler: shop.scan_pay
      Timeout: 29
      Role: !GetAtt ShopScanPayRole.Arn
      Events:
        Route1:
          Type: HttpApi
          Properties: {ApiId: !Ref HttpApi, Method: GET, Path: "/payment/scanPay.do"}
        Route2:
          Type: HttpApi
          Properties: {ApiId: !Ref HttpApi, Method: HEAD, Path: "/payment/scanPay.do"}
  ShopScanPayRole:
    Type: AWS::IAM::Role
    Properties:
      AssumeRolePolicyDocument:
        Statement: [{Effect: Allow, Principal: {Service: lambda.amazonaws.com}, Action: sts:AssumeRole}]
      ManagedPolicyArns: [!Ref MayLog, !Ref MayRead, !Ref MayWrite, !Ref MayWake, !Ref MayUnseal]

  ShopToRefund:
    Type: AWS::Serverless::Function
    Metadata: {BuildMethod: rust-cargolambda, BuildProperties: {Binary: bootstrap}}
    Properties:
      Handler: shop.to_refund
      Timeout: 29
      Role: !GetAtt ShopToRefundRole.Arn
      Events:
        Route1:
          Type: HttpApi
          Properties: {ApiId: !Ref HttpApi, Method: POST, Path: "/refund/toRefund.do"}
        Route2:
          Type: HttpApi
          Properties: {ApiId: !Ref HttpApi, Method: OPTIONS, Path: "/refund/toRefund.do"}
  ShopToRefundRole:
    Type: AWS::IAM::Role
    Properties:
      AssumeRolePolicyDocument:
        Statement: [{Effect: Allow, Principal: {Service: lambda.amazonaws.com}, Action: sts:AssumeRole}]
      ManagedPolicyArns: [!Ref MayLog, !Ref MayRead, !Ref MayWrite, !Ref MayWake, !Ref MayUnseal]

  ShopQueryOrders:
    Type: AWS::Serverless::Function
    Metadata: {BuildMethod: rust-cargolambda, BuildProperties: {Binary: bootstrap}}
    Properties:
      Handler: shop.query_orders
      Timeout: 29
      Role: !GetAtt ShopQueryOrdersRole.Arn
      Events:
        Route1:
          Type: HttpApi
          Properties: {ApiId: !Ref HttpApi, Method: GET, Path: "/pay-crm/queryOrderinfo.do"}
        Route2:
          Type: HttpApi
          Properties: {ApiId: !Ref HttpApi, Method: OPTIONS, Path: "/pay-crm/queryOrderinfo.do"}
  ShopQueryOrdersRole:
    Type: AWS::IAM::Role
    Properties:
      AssumeRolePolicyDocument:
        Statement: [{Effect: Allow, Principal: {Service: lambda.amazonaws.com}, Action: sts:AssumeRole}]
      ManagedPolicyArns: [!Ref MayLog, !Ref MayRead, !Ref MayQuery]

  ShopQueryPayments:
    Type: AWS::Serverless::Function
    Metadata: {BuildMethod: rust-cargolambda, BuildProperties: {Binary: bootstrap}}
    Properties:
      Handler: shop.query_payments
      Timeout: 29
      Role: !GetAtt ShopQueryPaymentsRole.Arn
      Events:
        Route1:
          Type: HttpApi
          Properties: {ApiId: !Ref HttpApi, Method: GET, Path: "/pay-crm/queryPayinfo.do"}
        Route2:
          Type: HttpApi
          Properties: {ApiId: !Ref HttpApi, Method: OPTIONS, Path: "/pay-crm/queryPayinfo.do"}
  ShopQueryPaymentsRole:
    Type: AWS::IAM::Role
    Properties:
      AssumeRolePolicyDocument:
        Statement: [{Effect: Allow, Principal: {Service: lambda.amazonaws.com}, Action: sts:AssumeRole}]
      ManagedPolicyArns: [!Ref MayLog, !Ref MayRead, !Ref MayQuery]

  ShopQueryChannels:
    Type: AWS::Serverless::Function
    Metadata: {BuildMethod: rust-cargolambda, BuildProperties: {Binary: bootstrap}}
    Properties:
      Handler: shop.query_channels
      Timeout: 29
      Role: !GetAtt ShopQueryChannelsRole.Arn
      Events:
        Route1:
          Type: HttpApi
          Properties: {ApiId: !Ref HttpApi, Method: GET, Path: "/pay-crm/queryPayChannel.do"}
        Route2:
          Type: HttpApi
          Properties: {ApiId: !Ref HttpApi, Method: OPTIONS, Path: "/pay-crm/queryPayChannel.do"}
  ShopQueryChannelsRole:
    Type: AWS::IAM::Role
    Properties:
      AssumeRolePolicyDocument:
        Statement: [{Effect: Allow, Principal: {Service: lambda.amazonaws.com}, Action: sts:AssumeRole}]
      ManagedPolicyArns: [!Ref MayLog, !Ref MayRead, !Ref MayUnseal]

  ShopSwitchChannel:
    Type: AWS::Serverless::Function
    Metadata: {BuildMethod: rust-cargolambda, BuildProperties: {Binary: bootstrap}}
    Properties:
      Handler: shop.switch_channel
      Timeout: 29
      Role: !GetAtt ShopSwitchChannelRole.Arn
      Events:
        Route1:
          Type: HttpApi
          Properties: {ApiId: !Ref HttpApi, Method: POST, Path: "/pay-crm/openOrClosePayChannel.do"}
        Route2:
          Type: HttpApi
          Properties: {ApiId: !Ref HttpApi, Method: OPTIONS, Path: "/pay-crm/openOrClosePayChannel.do"}
  ShopSwitchChannelRole:
    Type: AWS::IAM::Role
    Properties:
      AssumeRolePolicyDocument:
        Statement: [{Effect: Allow, Principal: {Service: lambda.amazonaws.com}, Action: sts:AssumeRole}]
      ManagedPolicyArns: [!Ref MayLog, !Ref MayRead, !Ref MayWrite, !Ref MayWake]

  ShopRenameChannel:
    Type: AWS::Serverless::Function
    Metadata: {BuildMethod: rust-cargolambda, BuildProperties: {Binary: bootstrap}}
    Properties:
      Handler: shop.rename_channel
      Timeout: 29
      Role: !GetAtt ShopRenameChannelRole.Arn
      Events:
        Route1:
          Type: HttpApi
          Properties: {ApiId: !Ref HttpApi, Method: POST, Path: "/pay-crm/editPayChannel.do"}
        Route2:
          Type: HttpApi
          Properties: {ApiId: !Ref HttpApi, Method: OPTIONS, Path: "/pay-crm/editPayChannel.do"}
  ShopRenameChannelRole:
    Type: AWS::IAM::Role
    Properties:
      AssumeRolePolicyDocument:
        Statement: [{Effect: Allow, Principal: {Service: lambda.amazonaws.com}, Action: sts:AssumeRole}]
      ManagedPolicyArns: [!Ref MayLog, !Ref MayRead, !Ref MayWrite, !Ref MayWake]

  ShopQueryRefunds:
    Type: AWS::Serverless::Function
    Metadata: {BuildMethod: rust-cargolambda, BuildProperties: {Binary: bootstrap}}
    Properties:
      Handler: shop.query_refunds
      Timeout: 29
      Role: !GetAtt ShopQueryRefundsRole.Arn
      Events:
        Route1:
          Type: HttpApi
          Properties: {ApiId: !Ref HttpApi, Method: GET, Path: "/pay-crm/queryRefundInfo"}
        Route2:
          Type: HttpApi
          Properties: {ApiId: !Ref HttpApi, Method: OPTIONS, Path: "/pay-crm/queryRefundInfo"}
  ShopQueryRefundsRole:
    Type: AWS::IAM::Role
    Properties:
      AssumeRolePolicyDocument:
        Statement: [{Effect: Allow, Principal: {Service: lambda.amazonaws.com}, Action: sts:AssumeRole}]
      ManagedPolicyArns: [!Ref MayLog, !Ref MayRead, !Ref MayQuery]

  ShopOperateRefund:
    Type: AWS::Serverless::Function
    Metadata: {BuildMethod: rust-cargolambda, BuildProperties: {Binary: bootstrap}}
    Properties:
      Handler: shop.operate_refund
      Timeout: 29
      Role: !GetAtt ShopOperateRefundRole.Arn
      Events:
        Route1:
          Type: HttpApi
          Properties: {ApiId: !Ref HttpApi, Method: POST, Path: "/pay-crm/operateRefund"}
        Route2:
          Type: HttpApi
          Properties: {ApiId: !Ref HttpApi, Method: OPTIONS, Path: "/pay-crm/operateRefund"}
  ShopOperateRefundRole:
    Type: AWS::IAM::Role
    Properties:
      AssumeRolePolicyDocument:
        Statement: [{Effect: Allow, Principal: {Service: lambda.amazonaws.com}, Action: sts:AssumeRole}]
      ManagedPolicyArns: [!Ref MayLog, !Ref MayRead, !Ref MayWrite, !Ref MayWake]

  ShopAutoRefundState:
    Type: AWS::Serverless::Function
    Metadata: {BuildMethod: rust-cargolambda, BuildProperties: {Binary: bootstrap}}
    Properties:
      Handler: shop.auto_refund_state
      Timeout: 29
      Role: !GetAtt ShopAutoRefundStateRole.Arn
      Events:
        Route1:
          Type: HttpApi
          Properties: {ApiId: !Ref HttpApi, Method: GET, Path: "/pay-crm/autoRefundState"}
        Route2:
          Type: HttpApi
          Properties: {ApiId: !Ref HttpApi, Method: OPTIONS, Path: "/pay-crm/autoRefundState"}
  ShopAutoRefundStateRole:
    Type: AWS::IAM::Role
    Properties:
      AssumeRolePolicyDocument:
        Statement: [{Effect: Allow, Principal: {Service: lambda.amazonaws.com}, Action: sts:AssumeRole}]
      ManagedPolicyArns: [!Ref MayLog, !Ref MayRead]

  ShopCreateOrder:
    Type: AWS::Serverless::Function
    Metadata: {BuildMethod: rust-cargolambda, BuildProperties: {Binary: bootstrap}}
    Properties:
      Handler: shop.create_order
      Timeout: 29
      Role: !GetAtt ShopCreateOrderRole.Arn
      Events:
        Route1:
          Type: HttpApi
          Properties: {ApiId: !Ref HttpApi, Method: POST, Path: "/order/app/create"}
        Route2:
          Type: HttpApi
          Properties: {ApiId: !Ref HttpApi, Method: OPTIONS, Path: "/order/app/create"}
  ShopCreateOrderRole:
    Type: AWS::IAM::Role
    Properties:
      AssumeRolePolicyDocument:
        Statement: [{Effect: Allow, Principal: {Service: lambda.amazonaws.com}, Action: sts:AssumeRole}]
      ManagedPolicyArns: [!Ref MayLog, !Ref MayRead, !Ref MayWrite, !Ref MayWake, !Ref MayUnseal]

  ShopOrderByCode:
    Type: AWS::Serverless::Function
    Metadata: {BuildMethod: rust-cargolambda, BuildProperties: {Binary: bootstrap}}
    Properties:
      Handler: shop.order_by_code
      Timeout: 29
      Role: !GetAtt ShopOrderByCodeRole.Arn
      Events:
        Route1:
          Type: HttpApi
          Properties: {ApiId: !Ref HttpApi, Method: GET, Path: "/order/byCode/{orderCode}"}
        Route2:
          Type: HttpApi
          Properties: {ApiId: !Ref HttpApi, Method: OPTIONS, Path: "/order/byCode/{orderCode}"}
  ShopOrderByCodeRole:
    Type: AWS::IAM::Role
    Properties:
      AssumeRolePolicyDocument:
        Statement: [{Effect: Allow, Principal: {Service: lambda.amazonaws.com}, Action: sts:AssumeRole}]
      ManagedPolicyArns: [!Ref MayLog, !Ref MayRead, !Ref MayUnseal]

  ShopOrderDetail:
    Type: AWS::Serverless::Function
    Metadata: {BuildMethod: rust-cargolambda, BuildProperties: {Binary: bootstrap}}
    Properties:
      Handler: shop.order_detail
      Timeout: 29
      Role: !GetAtt ShopOrderDetailRole.Arn
      Events:
        Route1:
          Type: HttpApi
          Properties: {ApiId: !Ref HttpApi, Method: GET, Path: "/order/detail/{orderCode}"}
        Route2:
          Type: HttpApi
          Properties: {ApiId: !Ref HttpApi, Method: OPTIONS, Path: "/order/detail/{orderCode}"}
  ShopOrderDetailRole:
    Type: AWS::IAM::Role
    Properties:
      AssumeRolePolicyDocument:
        Statement: [{Effect: Allow, Principal: {Service: lambda.amazonaws.com}, Action: sts:AssumeRole}]
      ManagedPolicyArns: [!Ref MayLog, !Ref MayRead, !Ref MayUnseal]

  ShopUpdateOrder:
    Type: AWS::Serverless::Function
    Metadata: {BuildMethod: rust-cargolambda, BuildProperties: {Binary: bootstrap}}
    Properties:
      Handler: shop.update_order
      Timeout: 29
      Role: !GetAtt ShopUpdateOrderRole.Arn
      Events:
        Route1:
          Type: HttpApi
          Properties: {ApiId: !Ref HttpApi, Method: POST, Path: "/order/update"}
        Route2:
          Type: HttpApi
          Properties: {ApiId: !Ref HttpApi, Method: OPTIONS, Path: "/order/update"}
  ShopUpdateOrderRole:
    Type: AWS::IAM::Role
    Properties:
      AssumeRolePolicyDocument:
        Statement: [{Effect: Allow, Principal: {Service: lambda.amazonaws.com}, Action: sts:AssumeRole}]
      ManagedPolicyArns: [!Ref MayLog, !Ref MayRead, !Ref MayWrite, !Ref MayWake, !Ref MayUnseal]

  ShopCloseOrder:
    Type: AWS::Serverless::Function
    Metadata: {BuildMethod: rust-cargolambda, BuildProperties: {Binary: bootstrap}}
    Properties:
      Handler: shop.close_order
      Timeout: 29
      Role: !GetAtt ShopCloseOrderRole.Arn
      Events:
        Route1:
          Type: HttpApi
          Properties: {ApiId: !Ref HttpApi, Method: POST, Path: "/order/closed/{orderCode}"}
        Route2:
          Type: HttpApi
          Properties: {ApiId: !Ref HttpApi, Method: OPTIONS, Path: "/order/closed/{orderCode}"}
  ShopCloseOrderRole:
    Type: AWS::IAM::Role
    Properties:
      AssumeRolePolicyDocument:
        Statement: [{Effect: Allow, Principal: {Service: lambda.amazonaws.com}, Action: sts:AssumeRole}]
      ManagedPolicyArns: [!Ref MayLog, !Ref MayRead, !Ref MayWrite, !Ref MayWake, !Ref MayUnseal]

  ShopRefundPrice:
    Type: AWS::Serverless::Function
    Metadata: {BuildMethod: rust-cargolambda, BuildProperties: {Binary: bootstrap}}
    Properties:
      Handler: shop.refund_price
      Timeout: 29
      Role: !GetAtt ShopRefundPriceRole.Arn
      Events:
        Route1:
          Type: HttpApi
          Properties: {ApiId: !Ref HttpApi, Method: POST, Path: "/order/refund/price"}
        Route2:
          Type: HttpApi
          Properties: {ApiId: !Ref HttpApi, Method: OPTIONS, Path: "/order/refund/price"}
  ShopRefundPriceRole:
    Type: AWS::IAM::Role
    Properties:
      AssumeRolePolicyDocument:
        Statement: [{Effect: Allow, Principal: {Service: lambda.amazonaws.com}, Action: sts:AssumeRole}]
      ManagedPolicyArns: [!Ref MayLog, !Ref MayRead]

  ShopRefundResult:
    Type: AWS::Serverless::Function
    Metadata: {BuildMethod: rust-cargolambda, BuildProperties: {Binary: bootstrap}}
    Properties:
      Handler: shop.refund_result
      Timeout: 29
      Role: !GetAtt ShopRefundResultRole.Arn
      Events:
        Route1:
          Type: HttpApi
          Properties: {ApiId: !Ref HttpApi, Method: POST, Path: "/order/refund/notify_result"}
        Route2:
          Type: HttpApi
          Properties: {ApiId: !Ref HttpApi, Method: OPTIONS, Path: "/order/refund/notify_result"}
  ShopRefundResultRole:
    Type: AWS::IAM::Role
    Properties:
      AssumeRolePolicyDocument:
        Statement: [{Effect: Allow, Principal: {Service: lambda.amazonaws.com}, Action: sts:AssumeRole}]
      ManagedPolicyArns: [!Ref MayLog, !Ref MayRead]

  # ---- Functions: v1 ----

  V1ReadSessions:
    Type: AWS::Serverless::Function
    Metadata: {BuildMethod: rust-cargolambda, BuildProperties: {Binary: bootstrap}}
    Properties:
      Handler: v1.read_sessions
      Timeout: 29
      Role: !GetAtt V1ReadSessionsRole.Arn
      Events:
        Route1:
          Type: HttpApi
          Properties: {ApiId: !Ref HttpApi, Method: GET, Path: "/v1/checkout/sessions"}
        Route2:
          Type: HttpApi
          Properties: {ApiId: !Ref HttpApi, Method: GET, Path: "/v1/checkout/sessions/{id}"}
        Route3:
          Type: HttpApi
          Properties: {ApiId: !Ref HttpApi, Method: GET, Path: "/v1/checkout/sessions/{id}/line_items"}
  V1ReadSessionsRole:
    Type: AWS::IAM::Role
    Properties:
      AssumeRolePolicyDocument:
        Statement: [{Effect: Allow, Principal: {Service: lambda.amazonaws.com}, Action: sts:AssumeRole}]
      ManagedPolicyArns: [!Ref MayLog, !Ref MayRead, !Ref MayQuery]

  V1WriteSessions:
    Type: AWS::Serverless::Function
    Metadata: {BuildMethod: rust-cargolambda, BuildProperties: {Binary: bootstrap}}
    Properties:
      Handler: v1.write_sessions
      Timeout: 29
      Role: !GetAtt V1WriteSessionsRole.Arn
      Events:
        Route1:
          Type: HttpApi
          Properties: {ApiId: !Ref HttpApi, Method: POST, Path: "/v1/checkout/sessions"}
        Route2:
          Type: HttpApi
          Properties: {ApiId: !Ref HttpApi, Method: POST, Path: "/v1/checkout/sessions/{id}/expire"}
  V1WriteSessionsRole:
    Type: AWS::IAM::Role
    Properties:
      AssumeRolePolicyDocument:
        Statement: [{Effect: Allow, Principal: {Service: lambda.amazonaws.com}, Action: sts:AssumeRole}]
      ManagedPolicyArns: [!Ref MayLog, !Ref MayRead, !Ref MayWrite, !Ref MayWake, !Ref MayUnseal]

  V1ReadIntents:
    Type: AWS::Serverless::Function
    Metadata: {BuildMethod: rust-cargolambda, BuildProperties: {Binary: bootstrap}}
    Properties:
      Handler: v1.read_intents
      Timeout: 29
      Role: !GetAtt V1ReadIntentsRole.Arn
      Events:
        Route1:
          Type: HttpApi
          Properties: {ApiId: !Ref HttpApi, Method: GET, Path: "/v1/payment_intents"}
        Route2:
          Type: HttpApi
          Properties: {ApiId: !Ref HttpApi, Method: GET, Path: "/v1/payment_intents/{id}"}
  V1ReadIntentsRole:
    Type: AWS::IAM::Role
    Properties:
      AssumeRolePolicyDocument:
        Statement: [{Effect: Allow, Principal: {Service: lambda.amazonaws.com}, Action: sts:AssumeRole}]
      ManagedPolicyArns: [!Ref MayLog, !Ref MayRead, !Ref MayQuery]

  V1WriteIntents:
    Type: AWS::Serverless::Function
    Metadata: {BuildMethod: rust-cargolambda, BuildProperties: {Binary: bootstrap}}
    Properties:
      Handler: v1.write_intents
      Timeout: 29
      Role: !GetAtt V1WriteIntentsRole.Arn
      Events:
        Route1:
          Type: HttpApi
          Properties: {ApiId: !Ref HttpApi, Method: POST, Path: "/v1/payment_intents"}
        Route2:
          Type: HttpApi
          Properties: {ApiId: !Ref HttpApi, Method: POST, Path: "/v1/payment_intents/{id}"}
        Route3:
          Type: HttpApi
          Properties: {ApiId: !Ref HttpApi, Method: POST, Path: "/v1/payment_intents/{id}/confirm"}
        Route4:
          Type: HttpApi
          Properties: {ApiId: !Ref HttpApi, Method: POST, Path: "/v1/payment_intents/{id}/cancel"}
  V1WriteIntentsRole:
    Type: AWS::IAM::Role
    Properties:
      AssumeRolePolicyDocument:
        Statement: [{Effect: Allow, Principal: {Service: lambda.amazonaws.com}, Action: sts:AssumeRole}]
      ManagedPolicyArns: [!Ref MayLog, !Ref MayRead, !Ref MayWrite, !Ref MayWake, !Ref MayUnseal]

  V1ReadCharges:
    Type: AWS::Serverless::Function
    Metadata: {BuildMethod: rust-cargolambda, BuildProperties: {Binary: bootstrap}}
    Properties:
      Handler: v1.read_charges
      Timeout: 29
      Role: !GetAtt V1ReadChargesRole.Arn
      Events:
        Route1:
          Type: HttpApi
          Properties: {ApiId: !Ref HttpApi, Method: GET, Path: "/v1/charges"}
        Route2:
          Type: HttpApi
          Properties: {ApiId: !Ref HttpApi, Method: GET, Path: "/v1/charges/{id}"}
  V1ReadChargesRole:
    Type: AWS::IAM::Role
    Properties:
      AssumeRolePolicyDocument:
        Statement: [{Effect: Allow, Principal: {Service: lambda.amazonaws.com}, Action: sts:AssumeRole}]
      ManagedPolicyArns: [!Ref MayLog, !Ref MayRead, !Ref MayQuery]

  V1ReadRefunds:
    Type: AWS::Serverless::Function
    Metadata: {BuildMethod: rust-cargolambda, BuildProperties: {Binary: bootstrap}}
    Properties:
      Handler: v1.read_refunds
      Timeout: 29
      Role: !GetAtt V1ReadRefundsRole.Arn
      Events:
        Route1:
          Type: HttpApi
          Properties: {ApiId: !Ref HttpApi, Method: GET, Path: "/v1/refunds"}
        Route2:
          Type: HttpApi
          Properties: {ApiId: !Ref HttpApi, Method: GET, Path: "/v1/refunds/{id}"}
  V1ReadRefundsRole:
    Type: AWS::IAM::Role
    Properties:
      AssumeRolePolicyDocument:
        Statement: [{Effect: Allow, Principal: {Service: lambda.amazonaws.com}, Action: sts:AssumeRole}]
      ManagedPolicyArns: [!Ref MayLog, !Ref MayRead, !Ref MayQuery]

  V1WriteRefunds:
    Type: AWS::Serverless::Function
    Metadata: {BuildMethod: rust-cargolambda, BuildProperties: {Binary: bootstrap}}
    Properties:
      Handler: v1.write_refunds
      Timeout: 29
      Role: !GetAtt V1WriteRefundsRole.Arn
      Events:
        Route1:
          Type: HttpApi
          Properties: {ApiId: !Ref HttpApi, Method: POST, Path: "/v1/refunds"}
        Route2:
          Type: HttpApi
          Properties: {ApiId: !Ref HttpApi, Method: POST, Path: "/v1/refunds/{id}/cancel"}
  V1WriteRefundsRole:
    Type: AWS::IAM::Role
    Properties:
      AssumeRolePolicyDocument:
        Statement: [{Effect: Allow, Principal: {Service: lambda.amazonaws.com}, Action: sts:AssumeRole}]
      ManagedPolicyArns: [!Ref MayLog, !Ref MayRead, !Ref MayWrite, !Ref MayWake, !Ref MayUnseal]

  V1ReadPayouts:
    Type: AWS::Serverless::Function
    Metadata: {BuildMethod: rust-cargolambda, BuildProperties: {Binary: bootstrap}}
    Properties:
      Handler: v1.read_payouts
      Timeout: 29
      Role: !GetAtt V1ReadPayoutsRole.Arn
      Events:
        Route1:
          Type: HttpApi
          Properties: {ApiId: !Ref HttpApi, Method: GET, Path: "/v1/payouts"}
        Route2:
          Type: HttpApi
          Properties: {ApiId: !Ref HttpApi, Method: GET, Path: "/v1/payouts/{id}"}
  V1ReadPayoutsRole:
    Type: AWS::IAM::Role
    Properties:
      AssumeRolePolicyDocument:
        Statement: [{Effect: Allow, Principal: {Service: lambda.amazonaws.com}, Action: sts:AssumeRole}]
      ManagedPolicyArns: [!Ref MayLog, !Ref MayRead, !Ref MayQuery]

  V1WritePayouts:
    Type: AWS::Serverless::Function
    Metadata: {BuildMethod: rust-cargolambda, BuildProperties: {Binary: bootstrap}}
    Properties:
      Handler: v1.write_payouts
      Timeout: 29
      Role: !GetAtt V1WritePayoutsRole.Arn
      Events:
        Route1:
          Type: HttpApi
          Properties: {ApiId: !Ref HttpApi, Method: POST, Path: "/v1/payouts"}
        Route2:
          Type: HttpApi
          Properties: {ApiId: !Ref HttpApi, Method: POST, Path: "/v1/payouts/{id}/cancel"}
  V1WritePayoutsRole:
    Type: AWS::IAM::Role
    Properties:
      AssumeRolePolicyDocument:
        Statement: [{Effect: Allow, Principal: {Service: lambda.amazonaws.com}, Action: sts:AssumeRole}]
      ManagedPolicyArns: [!Ref MayLog, !Ref MayRead, !Ref MayWrite, !Ref MayWake, !Ref MayUnseal]

  V1ReadEvents:
    Type: AWS::Serverless::Function
    Metadata: {BuildMethod: rust-cargolambda, BuildProperties: {Binary: bootstrap}}
    Properties:
      Handler: v1.read_events
      Timeout: 29
      Role: !GetAtt V1ReadEventsRole.Arn
      Events:
        Route1:
          Type: HttpApi
          Properties: {ApiId: !Ref HttpApi, Method: GET, Path: "/v1/events"}
        Route2:
          Type: HttpApi
          Properties: {ApiId: !Ref HttpApi, Method: GET, Path: "/v1/events/{id}"}
  V1ReadEventsRole:
    Type: AWS::IAM::Role
    Properties:
      AssumeRolePolicyDocument:
        Statement: [{Effect: Allow, Principal: {Service: lambda.amazonaws.com}, Action: sts:AssumeRole}]
      ManagedPolicyArns: [!Ref MayLog, !Ref MayRead, !Ref MayQuery]

  V1UnknownPath:
    Type: AWS::Serverless::Function
    Metadata: {BuildMethod: rust-cargolambda, BuildProperties: {Binary: bootstrap}}
    Properties:
      Handler: v1.unknown_path
      Timeout: 29
      Role: !GetAtt V1UnknownPathRole.Arn
      Events:
        Route1:
          Type: HttpApi
          Properties: {ApiId: !Ref HttpApi, Method: GET, Path: "/v1/{path+}"}
        Route2:
          Type: HttpApi
          Properties: {ApiId: !Ref HttpApi, Method: POST, Path: "/v1/{path+}"}
        Route3:
          Type: HttpApi
          Properties: {ApiId: !Ref HttpApi, Method: PUT, Path: "/v1/{path+}"}
        Route4:
          Type: HttpApi
          Properties: {ApiId: !Ref HttpApi, Method: PATCH, Path: "/v1/{path+}"}
        Route5:
          Type: HttpApi
          Properties: {ApiId: !Ref HttpApi, Method: DELETE, Path: "/v1/{path+}"}
  V1UnknownPathRole:
    Type: AWS::IAM::Role
    Properties:
      AssumeRolePolicyDocument:
        Statement: [{Effect: Allow, Principal: {Service: lambda.amazonaws.com}, Action: sts:AssumeRole}]
      ManagedPolicyArns: [!Ref MayLog, !Ref MayRead]

  V1Checkout:
    Type: AWS::Serverless::Function
    Metadata: {BuildMethod: rust-cargolambda, BuildProperties: {Binary: bootstrap}}
    Properties:
      Handler: v1.checkout
      Timeout: 29
      Role: !GetAtt V1CheckoutRole.Arn
      Events:
        Route1:
          Type: HttpApi
          Properties: {ApiId: !Ref HttpApi, Method: GET, Path: "/checkout/{link}"}
        Route2:
          Type: HttpApi
          Properties: {ApiId: !Ref HttpApi, Method: GET, Path: "/checkout/{link}/qr.png"}
        Route3:
          Type: HttpApi
          Properties: {ApiId: !Ref HttpApi, Method: GET, Path: "/checkout/{link}/qr.svg"}
        Route4:
          Type: HttpApi
          Properties: {ApiId: !Ref HttpApi, Method: HEAD, Path: "/checkout/{link}"}
        Route5:
          Type: HttpApi
          Properties: {ApiId: !Ref HttpApi, Method: HEAD, Path: "/checkout/{link}/qr.png"}
        Route6:
          Type: HttpApi
          Properties: {ApiId: !Ref HttpApi, Method: HEAD, Path: "/checkout/{link}/qr.svg"}
  V1CheckoutRole:
    Type: AWS::IAM::Role
    Properties:
      AssumeRolePolicyDocument:
        Statement: [{Effect: Allow, Principal: {Service: lambda.amazonaws.com}, Action: sts:AssumeRole}]
      ManagedPolicyArns: [!Ref MayLog, !Ref MayRead, !Ref MayWrite, !Ref MayWake, !Ref MayUnseal]

  V1Payee:
    Type: AWS::Serverless::Function
    Metadata: {BuildMethod: rust-cargolambda, BuildProperties: {Binary: bootstrap}}
    Properties:
      Handler: v1.payee
      Timeout: 29
      Role: !GetAtt V1PayeeRole.Arn
      Events:
        Route1:
          Type: HttpApi
          Properties: {ApiId: !Ref HttpApi, Method: GET, Path: "/payout/{link}"}
        Route2:
          Type: HttpApi
          Properties: {ApiId: !Ref HttpApi, Method: HEAD, Path: "/payout/{link}"}
  V1PayeeRole:
    Type: AWS::IAM::Role
    Properties:
      AssumeRolePolicyDocument:
        Statement: [{Effect: Allow, Principal: {Service: lambda.amazonaws.com}, Action: sts:AssumeRole}]
      ManagedPolicyArns: [!Ref MayLog, !Ref MayRead, !Ref MayUnseal]

  # ---- Functions: cashier ----

  CashierStatus:
    Type: AWS::Serverless::Function
    Metadata: {BuildMethod: rust-cargolambda, BuildProperties: {Binary: bootstrap}}
    Properties:
      Handler: cashier.status
      Timeout: 29
      Role: !GetAtt CashierStatusRole.Arn
      Events:
        Route1:
          Type: HttpApi
          Properties: {ApiId: !Ref HttpApi, Method: GET, Path: "/cashier/status/{link}"}
        Route2:
          Type: HttpApi
          Properties: {ApiId: !Ref HttpApi, Method: HEAD, Path: "/cashier/status/{link}"}
  CashierStatusRole:
    Type: AWS::IAM::Role
    Properties:
      AssumeRolePolicyDocument:
        Statement: [{Effect: Allow, Principal: {Service: lambda.amazonaws.com}, Action: sts:AssumeRole}]
      ManagedPolicyArns: [!Ref MayLog, !Ref MayRead]

  # ---- Functions: console ----

  ConsolePage:
    Type: AWS::Serverless::Function
    Metadata: {BuildMethod: rust-cargolambda, BuildProperties: {Binary: bootstrap}}
    Properties:
      Handler: console.page
      Timeout: 29
      Role: !GetAtt ConsolePageRole.Arn
      Events:
        Route1:
          Type: HttpApi
          Properties: {ApiId: !Ref HttpApi, Method: GET, Path: "/console"}
        Route2:
          Type: HttpApi
          Properties: {ApiId: !Ref HttpApi, Method: GET, Path: "/console/{file}"}
        Route3:
          Type: HttpApi
          Properties: {ApiId: !Ref HttpApi, Method: HEAD, Path: "/console"}
        Route4:
          Type: HttpApi
          Properties: {ApiId: !Ref HttpApi, Method: HEAD, Path: "/console/{file}"}
  ConsolePageRole:
    Type: AWS::IAM::Role
    Properties:
      AssumeRolePolicyDocument:
        Statement: [{Effect: Allow, Principal: {Service: lambda.amazonaws.com}, Action: sts:AssumeRole}]
      ManagedPolicyArns: [!Ref MayLog, !Ref MayRead]

  # ---- Functions: ops ----

  OpsSession:
    Type: AWS::Serverless::Function
    Metadata: {BuildMethod: rust-cargolambda, BuildProperties: {Binary: bootstrap}}
    Properties:
      Handler: ops.session
      Timeout: 29
      Role: !GetAtt OpsSessionRole.Arn
      Events:
        Route1:
          Type: HttpApi
          Properties: {ApiId: !Ref HttpApi, Method: GET, Path: "/ops/session"}
  OpsSessionRole:
    Type: AWS::IAM::Role
    Properties:
      AssumeRolePolicyDocument:
        Statement: [{Effect: Allow, Principal: {Service: lambda.amazonaws.com}, Action: sts:AssumeRole}]
      ManagedPolicyArns: [!Ref MayLog, !Ref MayRead, !Ref MayUnseal]

  OpsOverview:
    Type: AWS::Serverless::Function
    Metadata: {BuildMethod: rust-cargolambda, BuildProperties: {Binary: bootstrap}}
    Properties:
      Handler: ops.overview
      Timeout: 29
      Role: !GetAtt OpsOverviewRole.Arn
      Events:
        Route1:
          Type: HttpApi
          Properties: {ApiId: !Ref HttpApi, Method: GET, Path: "/ops/overview"}
  OpsOverviewRole:
    Type: AWS::IAM::Role
    Properties:
      AssumeRolePolicyDocument:
        Statement: [{Effect: Allow, Principal: {Service: lambda.amazonaws.com}, Action: sts:AssumeRole}]
      ManagedPolicyArns: [!Ref MayLog, !Ref MayRead, !Ref MayQuery, !Ref MayWrite]

  OpsAttention:
    Type: AWS::Serverless::Function
    Metadata: {BuildMethod: rust-cargolambda, BuildProperties: {Binary: bootstrap}}
    Properties:
      Handler: ops.attention
      Timeout: 29
      Role: !GetAtt OpsAttentionRole.Arn
      Events:
        Route1:
          Type: HttpApi
          Properties: {ApiId: !Ref HttpApi, Method: GET, Path: "/ops/attention"}
        Route2:
          Type: HttpApi
          Properties: {ApiId: !Ref HttpApi, Method: POST, Path: "/ops/incidents/{id}/resolve"}
  OpsAttentionRole:
    Type: AWS::IAM::Role
    Properties:
      AssumeRolePolicyDocument:
        Statement: [{Effect: Allow, Principal: {Service: lambda.amazonaws.com}, Action: sts:AssumeRole}]
      ManagedPolicyArns: [!Ref MayLog, !Ref MayRead, !Ref MayQuery, !Ref MayWrite]

  OpsOrders:
    Type: AWS::Serverless::Function
    Metadata: {BuildMethod: rust-cargolambda, BuildProperties: {Binary: bootstrap}}
    Properties:
      Handler: ops.orders
      Timeout: 29
      Role: !GetAtt OpsOrdersRole.Arn
      Events:
        Route1:
          Type: HttpApi
          Properties: {ApiId: !Ref HttpApi, Method: GET, Path: "/ops/orders"}
        Route2:
          Type: HttpApi
          Properties: {ApiId: !Ref HttpApi, Method: GET, Path: "/ops/orders/{id}"}
  OpsOrdersRole:
    Type: AWS::IAM::Role
    Properties:
      AssumeRolePolicyDocument:
        Statement: [{Effect: Allow, Principal: {Service: lambda.amazonaws.com}, Action: sts:AssumeRole}]
      ManagedPolicyArns: [!Ref MayLog, !Ref MayRead, !Ref MayQuery]

  OpsOrderActions:
    Type: AWS::Serverless::Function
    Metadata: {BuildMethod: rust-cargolambda, BuildProperties: {Binary: bootstrap}}
    Properties:
      Handler: ops.order_actions
      Timeout: 29
      Role: !GetAtt OpsOrderActionsRole.Arn
      Events:
        Route1:
          Type: HttpApi
          Properties: {ApiId: !Ref HttpApi, Method: POST, Path: "/ops/orders/{id}/refund"}
        Route2:
          Type: HttpApi
          Properties: {ApiId: !Ref HttpApi, Method: POST, Path: "/ops/orders/{id}/close"}
        Route3:
          Type: HttpApi
          Properties: {ApiId: !Ref HttpApi, Method: POST, Path: "/ops/orders/{id}/query"}
        Route4:
          Type: HttpApi
          Properties: {ApiId: !Ref HttpApi, Method: POST, Path: "/ops/orders/{id}/suspend"}
        Route5:
          Type: HttpApi
          Properties: {ApiId: !Ref HttpApi, Method: POST, Path: "/ops/orders/{id}/cancel_refund"}
        Route6:
          Type: HttpApi
          Properties: {ApiId: !Ref HttpApi, Method: POST, Path: "/ops/orders/{id}/retry_refund"}
        Route7:
          Type: HttpApi
          Properties: {ApiId: !Ref HttpApi, Method: POST, Path: "/ops/orders/{id}/dismiss_refund"}
        Route8:
          Type: HttpApi
          Properties: {ApiId: !Ref HttpApi, Method: POST, Path: "/ops/orders/{id}/settle_refund"}
        Route9:
          Type: HttpApi
          Properties: {ApiId: !Ref HttpApi, Method: POST, Path: "/ops/orders/{id}/settle_attempt"}
  OpsOrderActionsRole:
    Type: AWS::IAM::Role
    Properties:
      AssumeRolePolicyDocument:
        Statement: [{Effect: Allow, Principal: {Service: lambda.amazonaws.com}, Action: sts:AssumeRole}]
      ManagedPolicyArns: [!Ref MayLog, !Ref MayRead, !Ref MayWrite, !Ref MayWake, !Ref MayUnseal]

  OpsRefunds:
    Type: AWS::Serverless::Function
    Metadata: {BuildMethod: rust-cargolambda, BuildProperties: {Binary: bootstrap}}
    Properties:
      Handler: ops.refunds
      Timeout: 29
      Role: !GetAtt OpsRefundsRole.Arn
      Events:
        Route1:
          Type: HttpApi
          Properties: {ApiId: !Ref HttpApi, Method: GET, Path: "/ops/refunds"}
  OpsRefundsRole:
    Type: AWS::IAM::Role
    Properties:
      AssumeRolePolicyDocument:
        Statement: [{Effect: Allow, Principal: {Service: lambda.amazonaws.com}, Action: sts:AssumeRole}]
      ManagedPolicyArns: [!Ref MayLog, !Ref MayRead, !Ref MayQuery]

  OpsPayouts:
    Type: AWS::Serverless::Function
    Metadata: {BuildMethod: rust-cargolambda, BuildProperties: {Binary: bootstrap}}
    Properties:
      Handler: ops.payouts
      Timeout: 29
      Role: !GetAtt OpsPayoutsRole.Arn
      Events:
        Route1:
          Type: HttpApi
          Properties: {ApiId: !Ref HttpApi, Method: GET, Path: "/ops/payouts"}
        Route2:
          Type: HttpApi
          Properties: {ApiId: !Ref HttpApi, Method: GET, Path: "/ops/payouts/{id}"}
  OpsPayoutsRole:
    Type: AWS::IAM::Role
    Properties:
      AssumeRolePolicyDocument:
        Statement: [{Effect: Allow, Principal: {Service: lambda.amazonaws.com}, Action: sts:AssumeRole}]
      ManagedPolicyArns: [!Ref MayLog, !Ref MayRead, !Ref MayQuery]

  OpsPayoutActions:
    Type: AWS::Serverless::Function
    Metadata: {BuildMethod: rust-cargolambda, BuildProperties: {Binary: bootstrap}}
    Properties:
      Handler: ops.payout_actions
      Timeout: 29
      Role: !GetAtt OpsPayoutActionsRole.Arn
      Events:
        Route1:
          Type: HttpApi
          Properties: {ApiId: !Ref HttpApi, Method: POST, Path: "/ops/payouts/{id}/approve"}
        Route2:
          Type: HttpApi
          Properties: {ApiId: !Ref HttpApi, Method: POST, Path: "/ops/payouts/{id}/reject"}
        Route3:
          Type: HttpApi
          Properties: {ApiId: !Ref HttpApi, Method: POST, Path: "/ops/payouts/{id}/cancel"}
        Route4:
          Type: HttpApi
          Properties: {ApiId: !Ref HttpApi, Method: POST, Path: "/ops/payouts/{id}/query"}
        Route5:
          Type: HttpApi
          Properties: {ApiId: !Ref HttpApi, Method: POST, Path: "/ops/payouts/{id}/settle"}
  OpsPayoutActionsRole:
    Type: AWS::IAM::Role
    Properties:
      AssumeRolePolicyDocument:
        Statement: [{Effect: Allow, Principal: {Service: lambda.amazonaws.com}, Action: sts:AssumeRole}]
      ManagedPolicyArns: [!Ref MayLog, !Ref MayRead, !Ref MayWrite, !Ref MayWake, !Ref MayUnseal]

  OpsResend:
    Type: AWS::Serverless::Function
    Metadata: {BuildMethod: rust-cargolambda, BuildProperties: {Binary: bootstrap}}
    Properties:
      Handler: ops.resend
      Timeout: 29
      Role: !GetAtt OpsResendRole.Arn
      Events:
        Route1:
          Type: HttpApi
          Properties: {ApiId: !Ref HttpApi, Method: POST, Path: "/ops/resend"}
        Route2:
          Type: HttpApi
          Properties: {ApiId: !Ref HttpApi, Method: POST, Path: "/ops/resend/parked"}
  OpsResendRole:
    Type: AWS::IAM::Role
    Properties:
      AssumeRolePolicyDocument:
        Statement: [{Effect: Allow, Principal: {Service: lambda.amazonaws.com}, Action: sts:AssumeRole}]
      ManagedPolicyArns: [!Ref MayLog, !Ref MayRead, !Ref MayQuery, !Ref MayWrite, !Ref MayWake]

  OpsSwitches:
    Type: AWS::Serverless::Function
    Metadata: {BuildMethod: rust-cargolambda, BuildProperties: {Binary: bootstrap}}
    Properties:
      Handler: ops.switches
      Timeout: 29
      Role: !GetAtt OpsSwitchesRole.Arn
      Events:
        Route1:
          Type: HttpApi
          Properties: {ApiId: !Ref HttpApi, Method: GET, Path: "/ops/switches"}
        Route2:
          Type: HttpApi
          Properties: {ApiId: !Ref HttpApi, Method: POST, Path: "/ops/switches"}
  OpsSwitchesRole:
    Type: AWS::IAM::Role
    Properties:
      AssumeRolePolicyDocument:
        Statement: [{Effect: Allow, Principal: {Service: lambda.amazonaws.com}, Action: sts:AssumeRole}]
      ManagedPolicyArns: [!Ref MayLog, !Ref MayRead, !Ref MayWrite, !Ref MayWake]

  OpsWallets:
    Type: AWS::Serverless::Function
    Metadata: {BuildMethod: rust-cargolambda, BuildProperties: {Binary: bootstrap}}
    Properties:
      Handler: ops.wallets
      Timeout: 29
      Role: !GetAtt OpsWalletsRole.Arn
      Events:
        Route1:
          Type: HttpApi
          Properties: {ApiId: !Ref HttpApi, Method: GET, Path: "/ops/wallets"}
        Route2:
          Type: HttpApi
          Properties: {ApiId: !Ref HttpApi, Method: GET, Path: "/ops/wallets/statement"}
        Route3:
          Type: HttpApi
          Properties: {ApiId: !Ref HttpApi, Method: POST, Path: "/ops/wallets/lock"}
        Route4:
          Type: HttpApi
          Properties: {ApiId: !Ref HttpApi, Method: POST, Path: "/ops/wallets/adjust"}
  OpsWalletsRole:
    Type: AWS::IAM::Role
    Properties:
      AssumeRolePolicyDocument:
        Statement: [{Effect: Allow, Principal: {Service: lambda.amazonaws.com}, Action: sts:AssumeRole}]
      ManagedPolicyArns: [!Ref MayLog, !Ref MayRead, !Ref MayQuery, !Ref MayWrite, !Ref MayUnseal]

  OpsStores:
    Type: AWS::Serverless::Function
    Metadata: {BuildMethod: rust-cargolambda, BuildProperties: {Binary: bootstrap}}
    Properties:
      Handler: ops.stores
      Timeout: 29
      Role: !GetAtt OpsStoresRole.Arn
      Events:
        Route1:
          Type: HttpApi
          Properties: {ApiId: !Ref HttpApi, Method: GET, Path: "/ops/stores"}
        Route2:
          Type: HttpApi
          Properties: {ApiId: !Ref HttpApi, Method: GET, Path: "/ops/terminals"}
  OpsStoresRole:
    Type: AWS::IAM::Role
    Properties:
      AssumeRolePolicyDocument:
        Statement: [{Effect: Allow, Principal: {Service: lambda.amazonaws.com}, Action: sts:AssumeRole}]
      ManagedPolicyArns: [!Ref MayLog, !Ref MayRead, !Ref MayQuery]

  OpsTerminals:
    Type: AWS::Serverless::Function
    Metadata: {BuildMethod: rust-cargolambda, BuildProperties: {Binary: bootstrap}}
    Properties:
      Handler: ops.terminals
      Timeout: 29
      Role: !GetAtt OpsTerminalsRole.Arn
      Events:
        Route1:
          Type: HttpApi
          Properties: {ApiId: !Ref HttpApi, Method: POST, Path: "/ops/terminals/activate"}
        Route2:
          Type: HttpApi
          Properties: {ApiId: !Ref HttpApi, Method: POST, Path: "/ops/terminals/import"}
  OpsTerminalsRole:
    Type: AWS::IAM::Role
    Properties:
      AssumeRolePolicyDocument:
        Statement: [{Effect: Allow, Principal: {Service: lambda.amazonaws.com}, Action: sts:AssumeRole}]
      ManagedPolicyArns: [!Ref MayLog, !Ref MayRead, !Ref MayWrite, !Ref MayUnseal]

  OpsActions:
    Type: AWS::Serverless::Function
    Metadata: {BuildMethod: rust-cargolambda, BuildProperties: {Binary: bootstrap}}
    Properties:
      Handler: ops.actions
      Timeout: 29
      Role: !GetAtt OpsActionsRole.Arn
      Events:
        Route1:
          Type: HttpApi
          Properties: {ApiId: !Ref HttpApi, Method: GET, Path: "/ops/actions"}
  OpsActionsRole:
    Type: AWS::IAM::Role
    Properties:
      AssumeRolePolicyDocument:
        Statement: [{Effect: Allow, Principal: {Service: lambda.amazonaws.com}, Action: sts:AssumeRole}]
      ManagedPolicyArns: [!Ref MayLog, !Ref MayRead, !Ref MayQuery]

  OpsAudit:
    Type: AWS::Serverless::Function
    Metadata: {BuildMethod: rust-cargolambda, BuildProperties: {Binary: bootstrap}}
    Properties:
      Handler: ops.audit
      Timeout: 29
      Role: !GetAtt OpsAuditRole.Arn
      Events:
        Route1:
          Type: HttpApi
          Properties: {ApiId: !Ref HttpApi, Method: GET, Path: "/ops/audit"}
  OpsAuditRole:
    Type: AWS::IAM::Role
    Properties:
      AssumeRolePolicyDocument:
        Statement: [{Effect: Allow, Principal: {Service: lambda.amazonaws.com}, Action: sts:AssumeRole}]
      ManagedPolicyArns: [!Ref MayLog, !Ref MayRead, !Ref MayQuery]

  OpsReconcile:
    Type: AWS::Serverless::Function
    Metadata: {BuildMethod: rust-cargolambda, BuildProperties: {Binary: bootstrap}}
    Properties:
      Handler: ops.reconcile
      Timeout: 29
      Role: !GetAtt OpsReconcileRole.Arn
      Events:
        Route1:
          Type: HttpApi
          Properties: {ApiId: !Ref HttpApi, Method: POST, Path: "/ops/reconcile"}
  OpsReconcileRole:
    Type: AWS::IAM::Role
    Properties:
      AssumeRolePolicyDocument:
        Statement: [{Effect: Allow, Principal: {Service: lambda.amazonaws.com}, Action: sts:AssumeRole}]
      ManagedPolicyArns: [!Ref MayLog, !Ref MayRead, !Ref MayQuery, !Ref MayWrite, !Ref MayWake, !Ref MayUnseal]

  OpsUploadBill:
    Type: AWS::Serverless::Function
    Metadata: {BuildMethod: rust-cargolambda, BuildProperties: {Binary: bootstrap}}
    Properties:
      Handler: ops.upload_bill
      Timeout: 29
      Role: !GetAtt OpsUploadBillRole.Arn
      Events:
        Route1:
          Type: HttpApi
          Properties: {ApiId: !Ref HttpApi, Method: POST, Path: "/ops/bills"}
  OpsUploadBillRole:
    Type: AWS::IAM::Role
    Properties:
      AssumeRolePolicyDocument:
        Statement: [{Effect: Allow, Principal: {Service: lambda.amazonaws.com}, Action: sts:AssumeRole}]
      ManagedPolicyArns: [!Ref MayLog, !Ref MayRead, !Ref MayWrite]

  OpsReconciledDays:
    Type: AWS::Serverless::Function
    Metadata: {BuildMethod: rust-cargolambda, BuildProperties: {Binary: bootstrap}}
    Properties:
      Handler: ops.reconciled_days
      Timeout: 29
      Role: !GetAtt OpsReconciledDaysRole.Arn
      Events:
        Route1:
          Type: HttpApi
          Properties: {ApiId: !Ref HttpApi, Method: GET, Path: "/ops/reconciliations"}
  OpsReconciledDaysRole:
    Type: AWS::IAM::Role
    Properties:
      AssumeRolePolicyDocument:
        Statement: [{Effect: Allow, Principal: {Service: lambda.amazonaws.com}, Action: sts:AssumeRole}]
      ManagedPolicyArns: [!Ref MayLog, !Ref MayRead, !Ref MayQuery]

  OpsReconciledDay:
    Type: AWS::Serverless::Function
    Metadata: {BuildMethod: rust-cargolambda, BuildProperties: {Binary: bootstrap}}
    Properties:
      Handler: ops.reconciled_day
      Timeout: 29
      Role: !GetAtt OpsReconciledDayRole.Arn
      Events:
        Route1:
          Type: HttpApi
          Properties: {ApiId: !Ref HttpApi, Method: GET, Path: "/ops/reconciliations/{date}"}
  OpsReconciledDayRole:
    Type: AWS::IAM::Role
    Properties:
      AssumeRolePolicyDocument:
        Statement: [{Effect: Allow, Principal: {Service: lambda.amazonaws.com}, Action: sts:AssumeRole}]
      ManagedPolicyArns: [!Ref MayLog, !Ref MayRead, !Ref MayQuery]

  OpsOpenDifferences:
    Type: AWS::Serverless::Function
    Metadata: {BuildMethod: rust-cargolambda, BuildProperties: {Binary: bootstrap}}
    Properties:
      Handler: ops.open_differences
      Timeout: 29
      Role: !GetAtt OpsOpenDifferencesRole.Arn
      Events:
        Route1:
          Type: HttpApi
          Properties: {ApiId: !Ref HttpApi, Method: GET, Path: "/ops/differences"}
  OpsOpenDifferencesRole:
    Type: AWS::IAM::Role
    Properties:
      AssumeRolePolicyDocument:
        Statement: [{Effect: Allow, Principal: {Service: lambda.amazonaws.com}, Action: sts:AssumeRole}]
      ManagedPolicyArns: [!Ref MayLog, !Ref MayRead, !Ref MayQuery]

  OpsResolveDifference:
    Type: AWS::Serverless::Function
    Metadata: {BuildMethod: rust-cargolambda, BuildProperties: {Binary: bootstrap}}
    Properties:
      Handler: ops.resolve_difference
      Timeout: 29
      Role: !GetAtt OpsResolveDifferenceRole.Arn
      Events:
        Route1:
          Type: HttpApi
          Properties: {ApiId: !Ref HttpApi, Method: POST, Path: "/ops/differences/resolve"}
  OpsResolveDifferenceRole:
    Type: AWS::IAM::Role
    Properties:
      AssumeRolePolicyDocument:
        Statement: [{Effect: Allow, Principal: {Service: lambda.amazonaws.com}, Action: sts:AssumeRole}]
      ManagedPolicyArns: [!Ref MayLog, !Ref MayRead, !Ref MayWrite]

  # ---- Functions: webhooks ----

  WebhooksWechat:
    Type: AWS::Serverless::Function
    Metadata: {BuildMethod: rust-cargolambda, BuildProperties: {Binary: bootstrap}}
    Properties:
      Handler: webhooks.wechat
      Timeout: 29
      Role: !GetAtt WebhooksWechatRole.Arn
      Events:
        Route1:
          Type: HttpApi
          Properties: {ApiId: !Ref HttpApi, Method: POST, Path: "/webhooks/wechat/{merchant}"}
  WebhooksWechatRole:
    Type: AWS::IAM::Role
    Properties:
      AssumeRolePolicyDocument:
        Statement: [{Effect: Allow, Principal: {Service: lambda.amazonaws.com}, Action: sts:AssumeRole}]
      ManagedPolicyArns: [!Ref MayLog, !Ref MayRead, !Ref MayWrite, !Ref MayWake, !Ref MayUnseal]

  WebhooksWechatRefund:
    Type: AWS::Serverless::Function
    Metadata: {BuildMethod: rust-cargolambda, BuildProperties: {Binary: bootstrap}}
    Properties:
      Handler: webhooks.wechat_refund
      Timeout: 29
      Role: !GetAtt WebhooksWechatRefundRole.Arn
      Events:
        Route1:
          Type: HttpApi
          Properties: {ApiId: !Ref HttpApi, Method: POST, Path: "/webhooks/wechat-refund/{merchant}"}
  WebhooksWechatRefundRole:
    Type: AWS::IAM::Role
    Properties:
      AssumeRolePolicyDocument:
        Statement: [{Effect: Allow, Principal: {Service: lambda.amazonaws.com}, Action: sts:AssumeRole}]
      ManagedPolicyArns: [!Ref MayLog, !Ref MayRead, !Ref MayWrite, !Ref MayWake, !Ref MayUnseal]

  WebhooksAlipay:
    Type: AWS::Serverless::Function
    Metadata: {BuildMethod: rust-cargolambda, BuildProperties: {Binary: bootstrap}}
    Properties:
      Handler: webhooks.alipay
      Timeout: 29
      Role: !GetAtt WebhooksAlipayRole.Arn
      Events:
        Route1:
          Type: HttpApi
          Properties: {ApiId: !Ref HttpApi, Method: POST, Path: "/webhooks/alipay/{merchant}"}
  WebhooksAlipayRole:
    Type: AWS::IAM::Role
    Properties:
      AssumeRolePolicyDocument:
        Statement: [{Effect: Allow, Principal: {Service: lambda.amazonaws.com}, Action: sts:AssumeRole}]
      ManagedPolicyArns: [!Ref MayLog, !Ref MayRead, !Ref MayWrite, !Ref MayWake, !Ref MayUnseal]

  WebhooksShouqianba:
    Type: AWS::Serverless::Function
    Metadata: {BuildMethod: rust-cargolambda, BuildProperties: {Binary: bootstrap}}
    Properties:
      Handler: webhooks.shouqianba
      Timeout: 29
      Role: !GetAtt WebhooksShouqianbaRole.Arn
      Events:
        Route1:
          Type: HttpApi
          Properties: {ApiId: !Ref HttpApi, Method: POST, Path: "/webhooks/shouqianba/{merchant}"}
  WebhooksShouqianbaRole:
    Type: AWS::IAM::Role
    Properties:
      AssumeRolePolicyDocument:
        Statement: [{Effect: Allow, Principal: {Service: lambda.amazonaws.com}, Action: sts:AssumeRole}]
      ManagedPolicyArns: [!Ref MayLog, !Ref MayRead, !Ref MayWrite, !Ref MayWake, !Ref MayUnseal]

  # ---- Functions: workers ----

  WorkersDispatch:
    Type: AWS::Serverless::Function
    Metadata: {BuildMethod: rust-cargolambda, BuildProperties: {Binary: bootstrap}}
    Properties:
      Handler: workers.dispatch
      Timeout: 60
      Role: !GetAtt WorkersDispatchRole.Arn
      # The next minute's run is the retry.
      EventInvokeConfig: {MaximumRetryAttempts: 0, MaximumEventAgeInSeconds: 60}
      Events:
        EveryMinute:
          Type: Schedule
          Properties: {Schedule: rate(1 minute)}
  WorkersDispatchRole:
    Type: AWS::IAM::Role
    Properties:
      AssumeRolePolicyDocument:
        Statement: [{Effect: Allow, Principal: {Service: lambda.amazonaws.com}, Action: sts:AssumeRole}]
      ManagedPolicyArns: [!Ref MayLog, !Ref MayRead, !Ref MayQuery, !Ref MayWake]

  WorkersJobs:
    Type: AWS::Serverless::Function
    Metadata: {BuildMethod: rust-cargolambda, BuildProperties: {Binary: bootstrap}}
    Properties:
      Handler: workers.jobs
      Timeout: 60
      Role: !GetAtt WorkersJobsRole.Arn
      # It sends its own next step, and Lambda would end that chain at the 16th.
      RecursiveLoop: Allow
      Events:
        Messages:
          Type: SQS
          Properties:
            Queue: !GetAtt JobsQueue.Arn
            BatchSize: 10
            FunctionResponseTypes: [ReportBatchItemFailures]
            ScalingConfig: {MaximumConcurrency: !Ref WorkerConcurrency}
  WorkersJobsRole:
    Type: AWS::IAM::Role
    Properties:
      AssumeRolePolicyDocument:
        Statement: [{Effect: Allow, Principal: {Service: lambda.amazonaws.com}, Action: sts:AssumeRole}]
      ManagedPolicyArns: [!Ref MayLog, !Ref MayRead, !Ref MayQuery, !Ref MayWrite, !Ref MayWake, !Ref MayUnseal]
      Policies:
        - PolicyName: MayReceive
          PolicyDocument:
            Version: "2012-10-17"
            Statement:
              - Effect: Allow
                Action: [sqs:ReceiveMessage, sqs:DeleteMessage, sqs:GetQueueAttributes]
                Resource: [!GetAtt JobsQueue.Arn]

  WorkersRefunds:
    Type: AWS::Serverless::Function
    Metadata: {BuildMethod: rust-cargolambda, BuildProperties: {Binary: bootstrap}}
    Properties:
      Handler: workers.refunds
      Timeout: 60
      Role: !GetAtt WorkersRefundsRole.Arn
      # It sends its own next step, and Lambda would end that chain at the 16th.
      RecursiveLoop: Allow
      Events:
        Messages:
          Type: SQS
          Properties:
            Queue: !GetAtt RefundsQueue.Arn
            BatchSize: 10
            FunctionResponseTypes: [ReportBatchItemFailures]
            ScalingConfig: {MaximumConcurrency: !Ref WorkerConcurrency}
  WorkersRefundsRole:
    Type: AWS::IAM::Role
    Properties:
      AssumeRolePolicyDocument:
        Statement: [{Effect: Allow, Principal: {Service: lambda.amazonaws.com}, Action: sts:AssumeRole}]
      ManagedPolicyArns: [!Ref MayLog, !Ref MayRead, !Ref MayWrite, !Ref MayWake, !Ref MayUnseal]
      Policies:
        - PolicyName: MayReceive
          PolicyDocument:
            Version: "2012-10-17"
            Statement:
              - Effect: Allow
                Action: [sqs:ReceiveMessage, sqs:DeleteMessage, sqs:GetQueueAttributes]
                Resource: [!GetAtt RefundsQueue.Arn]

  WorkersNotifications:
    Type: AWS::Serverless::Function
    Metadata: {BuildMethod: rust-cargolambda, BuildProperties: {Binary: bootstrap}}
    Properties:
      Handler: workers.notifications
      Timeout: 60
      Role: !GetAtt WorkersNotificationsRole.Arn
      # It sends its own next step, and Lambda would end that chain at the 16th.
      RecursiveLoop: Allow
      Events:
        Messages:
          Type: SQS
          Properties:
            Queue: !GetAtt NotificationsQueue.Arn
            BatchSize: 10
            FunctionResponseTypes: [ReportBatchItemFailures]
            ScalingConfig: {MaximumConcurrency: !Ref WorkerConcurrency}
  WorkersNotificationsRole:
    Type: AWS::IAM::Role
    Properties:
      AssumeRolePolicyDocument:
        Statement: [{Effect: Allow, Principal: {Service: lambda.amazonaws.com}, Action: sts:AssumeRole}]
      ManagedPolicyArns: [!Ref MayLog, !Ref MayRead, !Ref MayWrite, !Ref MayWake, !Ref MayUnseal]
      Policies:
        - PolicyName: MayReceive
          PolicyDocument:
            Version: "2012-10-17"
            Statement:
              - Effect: Allow
                Action: [sqs:ReceiveMessage, sqs:DeleteMessage, sqs:GetQueueAttributes]
                Resource: [!GetAtt NotificationsQueue.Arn]

  WorkersPayouts:
    Type: AWS::Serverless::Function
    Metadata: {BuildMethod: rust-cargolambda, BuildProperties: {Binary: bootstrap}}
    Properties:
      Handler: workers.payouts
      Timeout: 60
      Role: !GetAtt WorkersPayoutsRole.Arn
      # It sends its own next step, and Lambda would end that chain at the 16th.
      RecursiveLoop: Allow
      Events:
        Messages:
          Type: SQS
          Properties:
            Queue: !GetAtt PayoutsQueue.Arn
            BatchSize: 10
            FunctionResponseTypes: [ReportBatchItemFailures]
            ScalingConfig: {MaximumConcurrency: !Ref WorkerConcurrency}
  WorkersPayoutsRole:
    Type: AWS::IAM::Role
    Properties:
      AssumeRolePolicyDocument:
        Statement: [{Effect: Allow, Principal: {Service: lambda.amazonaws.com}, Action: sts:AssumeRole}]
      ManagedPolicyArns: [!Ref MayLog, !Ref MayRead, !Ref MayWrite, !Ref MayWake, !Ref MayUnseal]
      Policies:
        - PolicyName: MayReceive
          PolicyDocument:
            Version: "2012-10-17"
            Statement:
              - Effect: Allow
                Action: [sqs:ReceiveMessage, sqs:DeleteMessage, sqs:GetQueueAttributes]
                Resource: [!GetAtt PayoutsQueue.Arn]

  WorkersReconciliation:
    Type: AWS::Serverless::Function
    Metadata: {BuildMethod: rust-cargolambda, BuildProperties: {Binary: bootstrap}}
    Properties:
      Handler: workers.reconciliation
      Timeout: 60
      Role: !GetAtt WorkersReconciliationRole.Arn
      # It sends its own next step, and Lambda would end that chain at the 16th.
      RecursiveLoop: Allow
      Events:
        Messages:
          Type: SQS
          Properties:
            Queue: !GetAtt ReconciliationQueue.Arn
            BatchSize: 10
            FunctionResponseTypes: [ReportBatchItemFailures]
            ScalingConfig: {MaximumConcurrency: 5}
  WorkersReconciliationRole:
    Type: AWS::IAM::Role
    Properties:
      AssumeRolePolicyDocument:
        Statement: [{Effect: Allow, Principal: {Service: lambda.amazonaws.com}, Action: sts:AssumeRole}]
      ManagedPolicyArns: [!Ref MayLog, !Ref MayRead, !Ref MayQuery, !Ref MayWrite, !Ref MayWake, !Ref MayUnseal]
      Policies:
        - PolicyName: MayReceive
          PolicyDocument:
            Version: "2012-10-17"
            Statement:
              - Effect: Allow
                Action: [sqs:ReceiveMessage, sqs:DeleteMessage, sqs:GetQueueAttributes]
                Resource: [!GetAtt ReconciliationQueue.Arn]

  # END GENERATED

Outputs:
  PublicUrl:
    Description: The base URL of everything but /proxy, and the default public_url
    Value: !If
      - HasDomain
      - !Sub https://${DomainName}
      - !Sub https://${HttpApi}.execute-api.${AWS::Region}.${AWS::URLSuffix}
  PosUrl:
    Description: The base URL for tills, to which they add /proxy/pay and the rest
    Value: !If
      - HasPosDomain
      - !Sub https://${PosDomainName}
      - !Sub https://${PosApi}.execute-api.${AWS::Region}.${AWS::URLSuffix}/pos
  DomainTarget:
    Condition: HasDomain
    Description: Point DomainName's CNAME record here
    Value: !GetAtt Domain.RegionalDomainName
  PosDomainTarget:
    Condition: HasPosDomain
    Description: Point PosDomainName's CNAME record here
    Value: !GetAtt PosDomain.RegionalDomainName
  AlarmTopicArn:
    Value: !Ref AlarmTopic
  LogGroupName:
    Value: !Ref Logs

  # `feiqian apply` and `feiqian doctor` find the deployment through these.
  TableName:
    Value: !If [IsRestored, !Ref RestoredTableName, !Ref Table]
  MasterKeyArn:
    Value: !Ref MasterKey
  JobsQueueUrl:
    Value: !Ref JobsQueue
  RefundsQueueUrl:
    Value: !Ref RefundsQueue
  NotificationsQueueUrl:
    Value: !Ref NotificationsQueue
  ReconciliationQueueUrl:
    Value: !Ref ReconciliationQueue
