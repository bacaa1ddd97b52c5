import { AccessLogFormat } from 'aws-cdk-lib/aws-apigateway';
import * as gateway from 'aws-cdk-lib/aws-apigatewayv2';
import { HttpLambdaIntegration } from 'aws-cdk-lib/aws-apigatewayv2-integrations';
import type { IFunction } from 'aws-cdk-lib/aws-lambda';
import type { Construct } from 'constructs';
import { acknowledge } from './acknowledge.js';
import { logGroup } from './logs.js';
import type { Size } from './sizes.js';

/** API Gateway waits 30 seconds. */
export const longestSruSeconds = 29;

/** The query string is left out: it holds what a reader searched for. */
const accessLog = {
  requestId: '$context.requestId',
  time: '$context.requestTime',
  peer: '$context.identity.sourceIp',
  method: '$context.httpMethod',
  path: '$context.path',
  status: '$context.status',
  bytes: '$context.responseLength',
  milliseconds: '$context.responseLatency',
  error: '$context.integrationErrorMessage',
};

export function createSruApi(scope: Construct, handler: IFunction, size: Size): gateway.HttpApi {
  const api = new gateway.HttpApi(scope, 'SruApi', {
    description: 'SRU and the search page',
    createDefaultStage: false,
    defaultIntegration: new HttpLambdaIntegration('Sru', handler),
    corsPreflight: {
      allowOrigins: ['*'],
      allowMethods: [gateway.CorsHttpMethod.GET, gateway.CorsHttpMethod.HEAD, gateway.CorsHttpMethod.POST],
      allowHeaders: ['authorization', 'content-type', 'soapaction'],
    },
  });
  api.addStage('Stage', {
    stageName: '$default',
    autoDeploy: true,
    throttle: { rateLimit: size.sruRequestsPerSecond, burstLimit: 2 * size.sruRequestsPerSecond },
    accessLogSettings: {
      destination: new gateway.LogGroupLogDestination(logGroup(scope, 'SruAccessLogs')),
      format: AccessLogFormat.custom(JSON.stringify(accessLog)),
    },
  });
  acknowledge(api, { APIG4: 'A catalog is public. The function checks logins to restricted databases.' });
  return api;
}
