// Your own handlers on AWS. Without the `handlers` prop, the same construct deploys a catalog on OpenSearch.
//   npm install aws-cdk aws-cdk-lib constructs
//   npx cdk synth
import { join } from 'node:path';
import { App, Stack } from 'aws-cdk-lib';
import { Zedgate } from 'zedgate/cdk';

const app = new App();
const stack = new Stack(app, 'NobleGases');
new Zedgate(stack, 'Server', {
  handlers: join(import.meta.dirname, 'handlers.js'),
  config: { server: { title: 'The noble gases' } },
});
app.synth();
