import { type App, Stack } from 'aws-cdk-lib';
import { Certificate } from 'aws-cdk-lib/aws-certificatemanager';
import { Domain } from 'aws-cdk-lib/aws-opensearchservice';
import { Subscription, SubscriptionProtocol } from 'aws-cdk-lib/aws-sns';
import type { ZedgateProps } from './props.js';
import { Zedgate } from './zedgate.js';

/** The stack that `npx cdk deploy` deploys, with its settings from the context. It looks nothing up in an account. */
export function createStack(app: App): Stack {
  const context = (key: string): string | undefined => app.node.tryGetContext(key)?.toString();
  const stack = new Stack(app, context('stackName') ?? 'Zedgate', { description: 'A Z39.50 and SRU server' });
  const certificateArn = context('certificateArn');
  const domainEndpoint = context('domainEndpoint');
  const zedgate = new Zedgate(stack, 'Server', {
    config: context('config'),
    size: context('size') as ZedgateProps['size'],
    allowedCidrs: context('allowedCidrs')?.split(/\s*,\s*/),
    indexPrefix: context('indexPrefix'),
    handlers: context('handlers'),
    certificate: certificateArn
      ? Certificate.fromCertificateArn(stack, 'Certificate', certificateArn)
      : undefined,
    domain: domainEndpoint ? Domain.fromDomainEndpoint(stack, 'Domain', domainEndpoint) : undefined,
  });
  const endpoint = context('alarmEmail');
  if (endpoint)
    new Subscription(stack, 'AlarmEmail', {
      topic: zedgate.alarmTopic,
      protocol: SubscriptionProtocol.EMAIL,
      endpoint,
    });
  return stack;
}
