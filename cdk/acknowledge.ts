import { Validations } from 'aws-cdk-lib';
import type { IConstruct } from 'constructs';

/** Records why cdk-nag's AwsSolutions rules, given without their prefix, do not apply to a construct. */
export function acknowledge(scope: IConstruct, reasons: Record<string, string>): void {
  for (const [rule, reason] of Object.entries(reasons))
    Validations.of(scope).acknowledge({ id: `AwsSolutions-${rule}`, reason });
}
