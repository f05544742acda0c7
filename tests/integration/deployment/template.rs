//! Writes the repetitive part of template.yaml: alarms, queues, policies and functions.

use std::collections::BTreeSet;
use std::path::Path;

use feiqian_functions::{ApiGatewayKind, Endpoint, FUNCTIONS, Function, Route, Trigger};
use feiqian_shared::model::Queue;

use super::{in_repository, read};
use crate::harness::{POLICIES, Policy, Resource};

const BEGIN: &str = "  # BEGIN GENERATED";
const END: &str = "  # END GENERATED";
const NOTICE: &str = "from functions/src/table.rs by tests/integration/deployment. Edit those.";

/// The metrics that the code emits. Any count above zero needs a person.
const METRICS: &[(&str, &str)] = &[
    ("OverdueJobs", "Jobs are more than five minutes late"),
    ("ParkedNotifications", "A merchant never acknowledged a notification"),
    ("StuckPayments", "A payment or refund stays in an unknown state"),
    ("FailedRefunds", "An accepted refund has failed, and nobody has retried or dismissed it"),
    ("Incidents", "A channel's message or bill does not fit the books"),
    ("ServerErrors", "A function failed for a fault on our side, whatever status it answered"),
];

/// AWS advises six times the worker's timeout, to allow for throttled tries.
const VISIBILITY_PER_TIMEOUT: u32 = 6;
const API_GATEWAY_BUFFERED_SECS: u32 = 29;
/// Nobody waits for a reconciliation, so it takes little of the account's concurrency.
const RECONCILIATION_CONCURRENCY: &str = "5";

pub(super) fn refreshed(template: &str) -> String {
    let (head, rest) = template.split_once(BEGIN).unwrap();
    let (_, tail) = rest.split_once(END).unwrap();
    let mut blocks = alarms();
    blocks.push(heading("Queues"));
    blocks.extend(Queue::ALL.map(queue));
    blocks.push(heading("What a function's role may be given"));
    blocks.extend(POLICIES.iter().map(policy));
    for group in FUNCTIONS.chunk_by(|left, right| group_of(left) == group_of(right)) {
        blocks.push(heading(&format!("Functions: {}", group_of(&group[0]))));
        blocks.extend(group.iter().map(|it| format!("{}{}", function(it), role(it))));
    }
    format!("{head}{BEGIN} {NOTICE}\n{}\n\n{END}{tail}", blocks.concat())
}

fn heading(title: &str) -> String {
    format!("\n\n  # ---- {title} ----")
}

fn group_of(function: &Function) -> &str {
    function.name.split_once('.').unwrap().0
}

/// `shop.to_refund` is `ShopToRefund`.
fn logical_id(name: &str) -> String {
    let capitalised = |word: &str| word[..1].to_uppercase() + &word[1..];
    name.split(['.', '_']).map(capitalised).collect()
}

fn alarms() -> Vec<String> {
    let stack = "{Name: Stack, Value: !Ref AWS::StackName}";
    let own = METRICS.iter().map(|(name, text)| alarm(name, text, "Feiqian", name, stack));
    let apis = [
        ("HttpApi", "5xx", "{Name: ApiId, Value: !Ref HttpApi}"),
        ("PosApi", "5XXError", "{Name: ApiName, Value: !Sub \"${AWS::StackName}-pos\"}"),
    ]
    .map(|(api, metric, dimension)| {
        let text = format!("{api} answered 5xx");
        alarm(&format!("{api}5xx"), &text, "AWS/ApiGateway", metric, dimension)
    });
    let dead_letters = Queue::ALL.map(|queue| {
        let id = format!("{}DeadLetters", logical_id(queue.name()));
        let text = format!("The {} worker failed on a message five times", queue.name());
        let dimension = format!("{{Name: QueueName, Value: !GetAtt {id}.QueueName}}");
        alarm(&id, &text, "AWS/SQS", "ApproximateNumberOfMessagesVisible", &dimension)
    });
    let mut alarms: Vec<_> = own.chain(apis).chain(dead_letters).collect();
    alarms[0].remove(0);
    alarms
}

fn alarm(id: &str, text: &str, namespace: &str, metric: &str, dimension: &str) -> String {
    // A failed refund is reported once an hour, and its alarm must not clear in between.
    let period_secs = if id == "FailedRefunds" { 7200 } else { 300 };
    format!(
        "

  {id}Alarm:
    Type: AWS::CloudWatch::Alarm
    Properties:
      AlarmDescription: {text}
      Namespace: {namespace}
      MetricName: {metric}
      Dimensions: [{dimension}]
      Statistic: Sum
      Period: {period_secs}
      EvaluationPeriods: 1
      ComparisonOperator: GreaterThanThreshold
      Threshold: 0
      TreatMissingData: notBreaching
      AlarmActions: [!Ref AlarmTopic]"
    )
}

fn queue(queue: Queue) -> String {
    let reads_it = |it: &&Function| matches!(it.trigger, Trigger::Queue(read) if read == queue);
    let worker = FUNCTIONS.iter().find(reads_it).unwrap();
    let (id, visibility_secs) =
        (logical_id(queue.name()), worker.timeout_secs * VISIBILITY_PER_TIMEOUT);
    format!(
        "

  {id}Queue:
    Type: AWS::SQS::Queue
    Properties:
      SqsManagedSseEnabled: true
      VisibilityTimeout: {visibility_secs}
      RedrivePolicy: {{deadLetterTargetArn: !GetAtt {id}DeadLetters.Arn, maxReceiveCount: 5}}
  {id}DeadLetters:
    Type: AWS::SQS::Queue
    Properties: {{SqsManagedSseEnabled: true, MessageRetentionPeriod: 1209600}}"
    )
}

fn policy(Policy { name, actions, resource, .. }: &Policy) -> String {
    let table = |suffix| {
        let arn = "arn:${AWS::Partition}:dynamodb:${AWS::Region}:${AWS::AccountId}:table/${Name}";
        format!(
            "!Sub
                - {arn}{suffix}
                - Name: !If [IsRestored, !Ref RestoredTableName, !Ref Table]"
        )
    };
    let resources = match resource {
        Resource::Logs => vec!["!GetAtt Logs.Arn".into()],
        Resource::Table => vec![table("")],
        Resource::TableAndIndexes => vec![table(""), table("/index/*")],
        Resource::Queues => {
            Queue::ALL.map(|it| format!("!GetAtt {}Queue.Arn", logical_id(it.name()))).into()
        }
        Resource::MasterKey => vec!["!Ref MasterKey".into()],
    };
    let (actions, resources) = (actions.join(", "), resources.join("\n              - "));
    format!(
        r#"

  {name}:
    Type: AWS::IAM::ManagedPolicy
    Properties:
      PolicyDocument:
        Version: "2012-10-17"
        Statement:
          - Effect: Allow
            Action: [{actions}]
            Resource:
              - {resources}"#
    )
}

fn function(Function { name, trigger, timeout_secs, .. }: &Function) -> String {
    let id = logical_id(name);
    let trigger = match trigger {
        Trigger::Http(endpoint) => format!("Events:{}", routes(endpoint, *timeout_secs)),
        Trigger::Queue(queue) => format!(
            "# It sends its own next step, and Lambda would end that chain at the 16th.
      RecursiveLoop: Allow
      Events:
        Messages:
          Type: SQS
          Properties:
            Queue: !GetAtt {}Queue.Arn
            BatchSize: 10
            FunctionResponseTypes: [ReportBatchItemFailures]
            ScalingConfig: {{MaximumConcurrency: {}}}",
            logical_id(queue.name()),
            if *queue == Queue::Reconciliation {
                RECONCILIATION_CONCURRENCY
            } else {
                "!Ref WorkerConcurrency"
            }
        ),
        Trigger::Schedule => "# The next minute's run is the retry.
      EventInvokeConfig: {MaximumRetryAttempts: 0, MaximumEventAgeInSeconds: 60}
      Events:
        EveryMinute:
          Type: Schedule
          Properties: {Schedule: rate(1 minute)}"
            .into(),
    };
    format!(
        "

  {id}:
    Type: AWS::Serverless::Function
    Metadata: {{BuildMethod: rust-cargolambda, BuildProperties: {{Binary: bootstrap}}}}
    Properties:
      Handler: {name}
      Timeout: {timeout_secs}
      Role: !GetAtt {id}Role.Arn
      {trigger}"
    )
}

fn routes(endpoint: &Endpoint, timeout_secs: u32) -> String {
    let (api_gateway_kind, routes) =
        (&endpoint.api_gateway, Vec::from_iter(endpoint.served_routes()));
    let is_streamed = *api_gateway_kind == ApiGatewayKind::RestStreamed;
    assert!(
        is_streamed || timeout_secs <= API_GATEWAY_BUFFERED_SECS,
        "{routes:?} would be cut off"
    );
    let event = |(index, route): (usize, &Route)| {
        let (method, path) = (route.method, route.path);
        let (kind, properties) = match api_gateway_kind {
            ApiGatewayKind::Http => (
                "HttpApi",
                format!(r#" {{ApiId: !Ref HttpApi, Method: {method}, Path: "{path}"}}"#),
            ),
            ApiGatewayKind::Rest => {
                ("Api", format!(r#" {{RestApiId: !Ref PosApi, Method: {method}, Path: "{path}"}}"#))
            }
            ApiGatewayKind::RestStreamed => (
                "Api",
                format!(
                    r#"
            RestApiId: !Ref PosApi
            Method: {method}
            Path: "{path}"
            ResponseTransferMode: RESPONSE_STREAM
            TimeoutInMillis: {timeout_secs}000"#
                ),
            ),
        };
        format!(
            "
        Route{}:
          Type: {kind}
          Properties:{properties}",
            index + 1
        )
    };
    routes.iter().enumerate().map(event).collect()
}

/// The role that SAM would make comes with AWS's own policies, which reach every log and queue.
fn role(function: &Function) -> String {
    let id = logical_id(function.name);
    let policies: Vec<_> = Policy::of(function).map(|it| format!("!Ref {}", it.name)).collect();
    let policies = policies.join(", ");
    let own_queue = match function.trigger {
        Trigger::Queue(queue) => format!(
            r#"
      Policies:
        - PolicyName: MayReceive
          PolicyDocument:
            Version: "2012-10-17"
            Statement:
              - Effect: Allow
                Action: [sqs:ReceiveMessage, sqs:DeleteMessage, sqs:GetQueueAttributes]
                Resource: [!GetAtt {}Queue.Arn]"#,
            logical_id(queue.name())
        ),
        Trigger::Http(_) | Trigger::Schedule => String::new(),
    };
    format!(
        "
  {id}Role:
    Type: AWS::IAM::Role
    Properties:
      AssumeRolePolicyDocument:
        Statement: [{{Effect: Allow, Principal: {{Service: lambda.amazonaws.com}}, Action: sts:AssumeRole}}]
      ManagedPolicyArns: [{policies}]{own_queue}"
    )
}

fn emitted_metrics(folder: &Path, found: &mut Vec<String>) {
    for path in std::fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path()) {
        if path.is_dir() {
            emitted_metrics(&path, found);
        } else if let Ok(source) = std::fs::read_to_string(&path) {
            let code = source.split("#[cfg(test)]").next().unwrap();
            let names = code.split("metric = \"").skip(1).filter_map(|it| it.split('"').next());
            found.extend(names.map(str::to_owned));
        }
    }
}

#[test]
fn every_metric_has_an_alarm_and_every_alarm_is_in_the_manual() {
    let mut emitted = Vec::new();
    for folder in ["shared/src", "functions/src"] {
        emitted_metrics(&in_repository(folder), &mut emitted);
    }
    let alarmed = METRICS.iter().map(|(name, _)| name.to_string());
    assert_eq!(BTreeSet::from_iter(emitted), alarmed.collect());

    let (template, manual) = (read("template.yaml"), read("docs/operations.md"));
    for alarm in template.lines().filter_map(|line| line.trim().strip_suffix("Alarm:")) {
        assert!(manual.contains(&format!("`{alarm}`")), "docs/operations.md lacks {alarm}");
    }
}
