import { Aws, Duration } from 'aws-cdk-lib';
import * as cloudwatch from 'aws-cdk-lib/aws-cloudwatch';
import { SnsAction } from 'aws-cdk-lib/aws-cloudwatch-actions';
import * as iam from 'aws-cdk-lib/aws-iam';
import type { IFunction } from 'aws-cdk-lib/aws-lambda';
import * as sns from 'aws-cdk-lib/aws-sns';
import { Construct } from 'constructs';
import { metricsNamespace } from '../lambdas/support/environment.js';
import type { MetricName } from '../lambdas/support/telemetry.js';
import type { CatalogResources } from './catalog.js';
import { serviceName } from './functions.js';
import type { ListenerService } from './listener.js';

export interface MonitoringProps {
  readonly functions: readonly IFunction[];
  readonly listener: ListenerService;
  readonly catalog?: CatalogResources;
}

const { LESS_THAN_THRESHOLD } = cloudwatch.ComparisonOperator;
const lowStorageMebibytes = 4096;

/** The alarms, the topic that they publish to, and the dashboard. */
export class Monitoring extends Construct {
  readonly topic: sns.Topic;
  readonly dashboard: cloudwatch.Dashboard;
  readonly #alarms: cloudwatch.Alarm[] = [];

  constructor(scope: Construct, id: string, { functions, listener, catalog }: MonitoringProps) {
    super(scope, id);
    this.topic = new sns.Topic(this, 'Alarms', { enforceSSL: true });
    // enforceSSL replaces the default policy, which was what let CloudWatch publish.
    this.topic.addToResourcePolicy(
      new iam.PolicyStatement({
        principals: [new iam.ServicePrincipal('cloudwatch.amazonaws.com')],
        actions: ['sns:Publish'],
        resources: [this.topic.topicArn],
        conditions: { StringEquals: { 'aws:SourceAccount': Aws.ACCOUNT_ID } },
      }),
    );

    const dimensionsMap = { service: serviceName(scope) };
    const own = (metricName: MetricName, statistic = 'Sum'): cloudwatch.Metric =>
      new cloudwatch.Metric({ namespace: metricsNamespace, metricName, dimensionsMap, statistic });
    const total = (name: 'Errors' | 'Throttles'): cloudwatch.MathExpression => {
      const metrics = functions.map(
        (each, at) => [`${name.toLowerCase()}${at}`, each[`metric${name}`]()] as const,
      );
      const expression = `SUM([${metrics.map(([key]) => key).join(',')}])`;
      return new cloudwatch.MathExpression({
        label: name,
        expression,
        usingMetrics: Object.fromEntries(metrics),
      });
    };
    const healthyTasks = listener.targets.metrics.healthyHostCount({ statistic: 'Minimum' });

    this.#alarm('SystemErrors', 'Clients are getting system errors', own('SystemErrors'), { threshold: 5 });
    this.#alarm('FunctionErrors', 'A function failed or timed out', total('Errors'));
    this.#alarm('FunctionThrottles', "The account's Lambda concurrency is used up", total('Throttles'));
    this.#alarm('NoListener', 'No task is answering Z39.50', healthyTasks, {
      comparisonOperator: LESS_THAN_THRESHOLD,
      evaluationPeriods: 2,
      treatMissingData: cloudwatch.TreatMissingData.BREACHING,
    });
    const graphs: Record<string, cloudwatch.IMetric[]> = {
      Searches: [own('Searches'), own('Diagnostics'), own('SystemErrors')],
      'Search time (ms)': [own('Latency', 'p50'), own('Latency', 'p99')],
      'Hits for each search': [own('Hits', 'p50')],
      Functions: [total('Errors'), total('Throttles')],
      Connections: [listener.loadBalancer.metrics.activeFlowCount(), healthyTasks],
      'Listener (%)': [listener.service.metricCpuUtilization(), listener.service.metricMemoryUtilization()],
    };
    if (catalog) {
      const { domain, loading } = catalog;
      const deadLetters = loading.deadLetters.metricApproximateNumberOfMessagesVisible();
      this.#alarm('FailedLoads', 'A file could not be loaded; see its report', deadLetters);
      this.#alarm('DomainRed', 'Part of the catalog cannot be searched', domain.metricClusterStatusRed());
      this.#alarm('DomainStorage', 'The domain is running out of disk', domain.metricFreeStorageSpace(), {
        threshold: lowStorageMebibytes,
        comparisonOperator: LESS_THAN_THRESHOLD,
      });
      graphs.Loading = [own('RecordsLoaded'), own('RecordsRejected'), deadLetters];
      graphs['OpenSearch (%)'] = [domain.metricCPUUtilization(), domain.metricJVMMemoryPressure()];
    }

    this.dashboard = new cloudwatch.Dashboard(this, 'Dashboard', { defaultInterval: Duration.days(1) });
    this.dashboard.addWidgets(new cloudwatch.AlarmStatusWidget({ alarms: this.#alarms, width: 24 }));
    this.dashboard.addWidgets(
      ...Object.entries(graphs).map(([title, left]) => new cloudwatch.GraphWidget({ title, left })),
    );
  }

  /** By default, it rings when the metric reaches 1. */
  #alarm(
    id: string,
    alarmDescription: string,
    metric: cloudwatch.IMetric,
    options: Partial<cloudwatch.CreateAlarmOptions> = {},
  ): void {
    const alarm = new cloudwatch.Alarm(this, id, {
      metric,
      alarmDescription,
      threshold: 1,
      evaluationPeriods: 1,
      treatMissingData: cloudwatch.TreatMissingData.NOT_BREACHING,
      ...options,
    });
    alarm.addAlarmAction(new SnsAction(this.topic));
    this.#alarms.push(alarm);
  }
}
