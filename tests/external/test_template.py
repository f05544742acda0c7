"""template.yaml, before and after the Serverless transform."""

import json

import pytest
from aws import client, evaluated, function_behind, integrations, of_type, run, transformed
from samcli.commands.deploy.auth_utils import auth_per_resource
from samcli.lib.providers.sam_stack_provider import SamLocalStackProvider
from servers import ROOT


@pytest.fixture(scope="module")
def template():
    return transformed()


def test_sam_finds_nothing_to_complain_of():
    assert "is a valid SAM Template" in run("sam", "validate", "--lint")


def test_both_china_regions_have_every_resource_and_property():
    run("cfn-lint", "--template", "template.yaml", "--regions", "cn-north-1", "cn-northwest-1")


def test_no_route_asks_for_aws_credentials_and_guided_deployment_knows_that_is_meant(template):
    for api in ["HttpApi", "PosApi"]:
        assert '"security": [{' not in json.dumps(template["Resources"][api])
    stacks, _ = SamLocalStackProvider.get_stacks(str(ROOT / "template.yaml"))
    assert {is_declared for _, is_declared in auth_per_resource(stacks)} == {True}


def test_no_partition_or_domain_is_assumed():
    text = json.dumps(transformed("cn-northwest-1"))
    assert "arn:aws-cn:" in text
    assert "arn:aws:" not in text
    assert ".amazonaws.com/" not in text


def test_china_is_given_no_setting_for_recursive_loops():
    assert "RecursiveLoop" not in json.dumps(evaluated(transformed("cn-north-1"), "aws-cn"))


def test_it_leaves_room_within_cloudformations_limits(template):
    assert len(template["Resources"]) < 400
    assert len(json.dumps(template)) <= 1_000_000


def test_each_sample_event_is_routed_to_its_handler(template):
    functions = of_type(template, "AWS::Lambda::Function")
    events = {path.stem: json.loads(path.read_text()) for path in (ROOT / "events").iterdir()}
    assert sorted(function["Handler"] for function in functions.values()) == sorted(events)
    for handler, event in events.items():
        if "routeKey" in event:
            integration = integrations(template, "HttpApi")[tuple(event["routeKey"].split())]
        elif "resource" in event:
            integration = integrations(template, "PosApi")[event["httpMethod"], event["resource"]]
        else:
            assert handler.startswith("workers.")
            continue
        assert functions[function_behind(integration)]["Handler"] == handler


def test_a_till_can_be_held_for_longer_than_45_seconds(template):
    for path in ["/proxy/pay", "/proxy/query"]:
        integration = integrations(template, "PosApi")["POST", path]
        assert integration["responseTransferMode"] == "STREAM"
        assert integration["timeoutInMillis"] > 45_000
        assert template["Resources"][function_behind(integration)]["Properties"]["Timeout"] > 45


def test_each_role_reaches_only_this_stacks_resources(template):
    template = evaluated(template)
    roles = of_type(template, "AWS::IAM::Role")
    functions = of_type(template, "AWS::Lambda::Function").values()
    assert {function["Role"]["Fn::GetAtt"][0] for function in functions} == set(roles)

    own = of_type(template, "AWS::IAM::ManagedPolicy")
    for role in roles.values():
        attached = [own[reference["Ref"]] for reference in role["ManagedPolicyArns"]]
        for policy in attached + role.get("Policies", []):
            for statement in policy["PolicyDocument"]["Statement"]:
                assert "*" not in json.dumps(statement).replace("/index/*", "")


def test_each_worker_survives_its_own_chain_and_fails_by_message(template):
    template = evaluated(template)
    triggers = of_type(template, "AWS::Lambda::EventSourceMapping").values()
    assert 2 * len(triggers) == len(of_type(template, "AWS::SQS::Queue"))
    for trigger in triggers:
        worker = template["Resources"][trigger["FunctionName"]["Ref"]]["Properties"]
        queue = template["Resources"][trigger["EventSourceArn"]["Fn::GetAtt"][0]]["Properties"]
        assert worker["RecursiveLoop"] == "Allow"
        assert trigger["FunctionResponseTypes"] == ["ReportBatchItemFailures"]
        assert queue["VisibilityTimeout"] >= 6 * worker["Timeout"]
        assert queue["RedrivePolicy"]["maxReceiveCount"] >= 5


@pytest.mark.parametrize("metric", ["Errors", "Throttles"])
def test_every_workers_errors_and_throttles_raise_an_alarm(template, metric):
    functions = of_type(template, "AWS::Lambda::Function").items()
    workers = {name for name, it in functions if it["Handler"].startswith("workers.")}
    alarms = of_type(template, "AWS::CloudWatch::Alarm").values()
    watching = [
        it for it in alarms if (it["Namespace"], it["MetricName"]) == ("AWS/Lambda", metric)
    ]
    assert {it["Dimensions"][0]["Value"]["Ref"] for it in watching} == workers


def changed_by(template, **parameters):
    """The properties of each resource that these parameters change, and `PayoutEgress`."""
    before, after = evaluated(template), evaluated(template, **parameters)
    resources = after["Resources"].items()
    changed = {name: it["Properties"] for name, it in resources if it != before["Resources"][name]}
    return changed, after["Outputs"]["PayoutEgress"]["Value"]


def test_by_default_payouts_have_no_fixed_address(template):
    text = json.dumps(evaluated(template)["Resources"])
    assert "ec2:" not in text
    assert "FEIQIAN_CHANNEL_PROXY" not in text
    assert changed_by(template, PayoutProxyUrl="none") == ({}, "none")
    assert template["Outputs"]["PayoutsQueueUrl"]["Value"] == {"Ref": "PayoutsQueue"}
    for function in of_type(template, "AWS::Lambda::Function").values():
        assert function["Environment"]["Variables"]["FEIQIAN_PAYOUTS_QUEUE"] == {
            "Ref": "PayoutsQueue"
        }


def test_only_the_payouts_worker_joins_the_subnets(template):
    changed, egress = changed_by(
        template, PayoutSubnetIds="subnet-1,subnet-2", PayoutSecurityGroupIds="sg-1"
    )
    assert (set(changed), egress) == ({"WorkersPayouts", "WorkersPayoutsRole"}, "subnets")
    network = {"SubnetIds": ["subnet-1", "subnet-2"], "SecurityGroupIds": ["sg-1"]}
    assert changed["WorkersPayouts"]["VpcConfig"] == network
    assert "ec2:CreateNetworkInterface" in json.dumps(changed["WorkersPayoutsRole"])


def test_only_the_payouts_worker_is_told_of_the_proxy(template):
    url = "http://user:secret@127.0.0.1:3128"
    changed, egress = changed_by(template, PayoutProxyUrl=url)
    assert (set(changed), egress) == ({"WorkersPayouts"}, "proxy")
    assert changed["WorkersPayouts"]["Environment"]["Variables"]["FEIQIAN_CHANNEL_PROXY"] == url
    assert template["Parameters"]["PayoutProxyUrl"]["NoEcho"]


@pytest.mark.parametrize("subnets", ["", "subnet-1"])
@pytest.mark.parametrize("groups", ["", "sg-1"])
def test_subnets_and_security_groups_go_together(template, subnets, groups):
    rules = evaluated(template, PayoutSubnetIds=subnets, PayoutSecurityGroupIds=groups)["Rules"]
    (assertion,) = rules["PayoutSubnetsAndGroupsGoTogether"]["Assertions"]
    assert assertion["Assert"] == (bool(subnets) == bool(groups))


def test_the_books_and_their_key_outlive_the_stack(template):
    for name in ["Table", "MasterKey"]:
        resource = template["Resources"][name]
        assert (resource["DeletionPolicy"], resource["UpdateReplacePolicy"]) == ("Retain", "Retain")


def test_the_table_is_the_one_that_the_code_creates(template, dev):
    variables = dev.function_env()
    dynamodb = client("dynamodb", variables["AWS_ENDPOINT_URL_DYNAMODB"])
    created = dynamodb.describe_table(TableName=variables["FEIQIAN_TABLE"])["Table"]
    expiry = dynamodb.describe_time_to_live(TableName=variables["FEIQIAN_TABLE"])
    declared = template["Resources"]["Table"]["Properties"]

    def shape(table):
        types = {it["AttributeName"]: it["AttributeType"] for it in table["AttributeDefinitions"]}
        indexes = table["GlobalSecondaryIndexes"]
        indexes = {it["IndexName"]: (it["KeySchema"], it["Projection"]) for it in indexes}
        return table["KeySchema"], types, indexes

    assert shape(declared) == shape(created)
    attribute = expiry["TimeToLiveDescription"]["AttributeName"]
    assert declared["TimeToLiveSpecification"] == {"AttributeName": attribute, "Enabled": True}
