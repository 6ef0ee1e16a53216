// The image that holds each pod's sandbox open.
import { pushRunnable } from '../support/push.ts';

await pushRunnable('pause', { config: { User: '65535' } });
