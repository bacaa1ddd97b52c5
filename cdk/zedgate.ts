import { Annotations, Aws, CfnOutput, Lazy } from 'aws-cdk-lib';
import * as ec2 from 'aws-cdk-lib/aws-ec2';
import type * as lambda from 'aws-cdk-lib/aws-lambda';
import type { IBucket } from 'aws-cdk-lib/aws-s3';
import type { ITopic } from 'aws-cdk-lib/aws-sns';
import { Construct } from 'constructs';
import { type Config, resolveConfig } from '../core/config/config.js';
import { loadConfig } from '../core/config/file.js';
import { type BackendOptions, handlersBackend } from './backend.js';
import { catalogBackend } from './catalog.js';
import { allow } from './functions.js';
import { ListenerService, z3950Port } from './listener.js';
import { Monitoring } from './monitoring.js';
import { Network } from './network.js';
import { checkProps, type ZedgateProps } from './props.js';
import { sizes } from './sizes.js';
import { createSruApi, longestSruSeconds } from './sru-api.js';
import { createTable, createUsersSecret, tableActions } from './state.js';

/** Each waits a little longer than what it calls, so that the nearest to a delay is the one to name it. */
const graceSeconds = 5;
const longestFunctionSeconds = 900;

function configOf(scope: Construct, given: ZedgateProps['config']): Config {
  const config = typeof given === 'string' ? loadConfig(given) : resolveConfig(given);
  if (Object.keys(config.users).length > 0) {
    Annotations.of(scope).addWarningV2(
      'zedgate:users',
      'Users are not deployed, so that no hash is in the template. After deploying, run: ' +
        'aws secretsmanager put-secret-value --secret-id USERS_SECRET --secret-string file://CONFIG_FILE',
    );
  }
  return config;
}

/** A Z39.50 and SRU server: a listener on Fargate and an HTTP API in front of Lambda functions. */
export class Zedgate extends Construct implements ec2.IConnectable {
  /** `host:210`, or `ssl:host:210` with a certificate. */
  readonly z3950Address: string;
  readonly sruUrl: string;
  /** For giving your own handlers grants and environment variables. */
  readonly functions: readonly lambda.Function[];
  /** The functions' security group. */
  readonly connections: ec2.Connections;
  readonly alarmTopic: ITopic;
  /** Where files are put to be loaded. Absent with `handlers`. */
  readonly filesBucket?: IBucket;

  constructor(scope: Construct, id: string, props: ZedgateProps = {}) {
    super(scope, id);
    checkProps(props);
    const { certificate, allowedCidrs, handlers } = props;
    const config = configOf(this, props.config);
    const size = sizes[props.size ?? 'small'];
    const network = new Network(this, 'Network', size, props.vpc);
    const table = createTable(this);
    const users = createUsersSecret(this);

    // A VPC made here has no way out, so functions with nothing to reach inside it stay outside.
    const functionNetwork = props.vpc || !(props.domain || handlers) ? network : undefined;
    functionNetwork?.reach('DynamoDb', ec2.GatewayVpcEndpointAwsService.DYNAMODB);
    functionNetwork?.reach('Secrets', ec2.InterfaceVpcEndpointAwsService.SECRETS_MANAGER);
    const seconds = Math.min(Math.ceil(config.limits.querySeconds) + graceSeconds, longestFunctionSeconds);
    const settings = { ZEDGATE_TABLE: table.tableName, ZEDGATE_USERS_SECRET: users.secretArn };
    const options: BackendOptions = {
      config,
      size,
      network: functionNetwork,
      search: { description: 'Answers the Z39.50 listener', seconds, settings, network: functionNetwork },
      sru: {
        description: 'Answers SRU and serves the search page',
        seconds: Math.min(seconds, longestSruSeconds),
        settings: {
          ...settings,
          ZEDGATE_ALLOWED_CIDRS: allowedCidrs?.join(','),
          ZEDGATE_Z3950_ADDRESS: Lazy.string({ produce: () => this.z3950Address }),
        },
        network: functionNetwork,
      },
    };
    const catalog = handlers
      ? undefined
      : catalogBackend(this, options, props.domain, props.indexPrefix ?? 'zedgate');
    const { search, sru } = catalog ?? handlersBackend(this, options, handlers ?? '');
    const invoked = catalog ? [search, catalog.update] : [search];
    for (const each of [search, sru]) allow(each, tableActions, [table.tableArn]);
    for (const each of [...invoked, sru]) allow(each, ['secretsmanager:GetSecretValue'], [users.secretArn]);

    const listener = new ListenerService(this, 'Listener', {
      network,
      size,
      config,
      certificate,
      allowedCidrs,
      functions: invoked,
      settings: {
        ZEDGATE_FUNCTION: search.functionName,
        ZEDGATE_UPDATE_FUNCTION: catalog?.update.functionName,
        ZEDGATE_FORWARD_CLOSE: catalog ? undefined : 'true',
        ZEDGATE_TIMEOUT_SECONDS: String(seconds + graceSeconds),
      },
    });
    this.z3950Address = `${certificate ? 'ssl:' : ''}${listener.loadBalancer.loadBalancerDnsName}:${z3950Port}`;
    this.sruUrl = createSruApi(this, sru, size).apiEndpoint;
    this.functions = [...invoked, sru, ...(catalog ? [catalog.loader] : [])];
    this.connections = network.functions.connections;
    this.filesBucket = catalog?.loading.files;
    const { topic, dashboard } = new Monitoring(this, 'Monitoring', {
      functions: this.functions,
      listener,
      catalog,
    });
    this.alarmTopic = topic;

    const outputs = {
      Z3950Address: this.z3950Address,
      SruUrl: this.sruUrl,
      UsersSecret: users.secretArn,
      AlarmTopic: topic.topicArn,
      DashboardUrl: `https://console.aws.amazon.com/cloudwatch/home?region=${Aws.REGION}#dashboards/dashboard/${dashboard.dashboardName}`,
      FilesBucket: catalog?.loading.files.bucketName,
      ReportsBucket: catalog?.loading.reports.bucketName,
      FailedLoadsQueue: catalog?.loading.deadLetters.queueUrl,
      OrdersQueue: catalog?.orders?.queueUrl,
      DomainName: catalog?.domain.domainName,
    };
    for (const [name, value] of Object.entries(outputs)) if (value) new CfnOutput(this, name, { value });
  }
}
