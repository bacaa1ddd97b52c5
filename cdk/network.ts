import { CfnResource, RemovalPolicy } from 'aws-cdk-lib';
import * as ec2 from 'aws-cdk-lib/aws-ec2';
import { Construct } from 'constructs';
import { acknowledge } from './acknowledge.js';
import type { Size } from './sizes.js';

/** Stays when the stack is destroyed, but not when its first deployment is rolled back. */
export const retained = RemovalPolicy.RETAIN_ON_UPDATE_OR_DELETE;

/**
 * The VPC. One made here has no NAT gateway: the listener has a public address behind a closed
 * security group, and the functions have no route but to the services that they use.
 */
export class Network extends Construct {
  readonly vpc: ec2.IVpc;
  /** For the functions and the domain. */
  readonly privateSubnets: ec2.SubnetSelection;
  /** The functions' security group. */
  readonly functions: ec2.SecurityGroup;
  readonly isOwn: boolean;

  constructor(scope: Construct, id: string, size: Size, given?: ec2.IVpc) {
    super(scope, id);
    this.isOwn = given === undefined;
    this.vpc = given ?? this.#createVpc();
    const { subnets } = this.vpc.selectSubnets({
      subnetType: given ? ec2.SubnetType.PRIVATE_WITH_EGRESS : ec2.SubnetType.PRIVATE_ISOLATED,
      onePerAz: true,
    });
    this.privateSubnets = { subnets: subnets.slice(0, size.zones) };
    this.functions = new ec2.SecurityGroup(this, 'Functions', { vpc: this.vpc, allowAllOutbound: false });
    // The prefix lists of S3 and DynamoDB cannot be named without looking them up in an account.
    this.functions.addEgressRule(ec2.Peer.anyIpv4(), ec2.Port.HTTPS, 'AWS services and OpenSearch');
  }

  /** Gives the functions a route to a service. A VPC that was given has its NAT gateway for that. */
  reach(id: string, service: ec2.GatewayVpcEndpointAwsService | ec2.InterfaceVpcEndpointAwsService): void {
    if (!this.isOwn) return;
    if (service instanceof ec2.GatewayVpcEndpointAwsService) {
      this.vpc.addGatewayEndpoint(id, { service, subnets: [this.privateSubnets] });
      return;
    }
    const group = new ec2.SecurityGroup(this, id, { vpc: this.vpc, allowAllOutbound: false });
    group.addIngressRule(this.functions, ec2.Port.HTTPS, 'Functions');
    const subnets = this.privateSubnets;
    this.vpc.addInterfaceEndpoint(id, { service, subnets, securityGroups: [group], open: false });
  }

  /** A retained domain keeps its network interfaces, and deleting what holds them would fail the stack's removal. */
  retain(): void {
    if (!this.isOwn) return;
    for (const { node } of [this.vpc, ...this.vpc.isolatedSubnets]) {
      if (CfnResource.isCfnResource(node.defaultChild)) node.defaultChild.applyRemovalPolicy(retained);
    }
  }

  #createVpc(): ec2.Vpc {
    // The same for every size, so that changing size replaces no subnet.
    const vpc = new ec2.Vpc(this, 'Vpc', {
      maxAzs: 2,
      natGateways: 0,
      restrictDefaultSecurityGroup: false,
      subnetConfiguration: [
        { name: 'Public', subnetType: ec2.SubnetType.PUBLIC, cidrMask: 22, mapPublicIpOnLaunch: false },
        { name: 'Private', subnetType: ec2.SubnetType.PRIVATE_ISOLATED, cidrMask: 22 },
      ],
    });
    acknowledge(vpc, { VPC7: 'Each association is logged with its address; flow logs would repeat that.' });
    return vpc;
  }
}
