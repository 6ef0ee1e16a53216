// Kubernetes objects, and the AdmissionReviews that carry them.
import { randomUUID } from 'node:crypto';

export function pod(image, container = {}, spec = {}) {
  const containers = [{ name: 'web', image, ...container }];
  return { apiVersion: 'v1', kind: 'Pod', metadata: { name: 'web' }, spec: { containers, ...spec } };
}

export function controller(kind, { metadata, spec }, extra = {}) {
  const template = { metadata: { labels: { app: 'web' }, annotations: metadata.annotations }, spec };
  const apiVersion = { Job: 'batch/v1', CronJob: 'batch/v1', ReplicationController: 'v1' }[kind] ?? 'apps/v1';
  const own = kind === 'CronJob' ? { jobTemplate: { spec: { template } } } : { template };
  return { apiVersion, kind, metadata: { name: metadata.name }, spec: { ...own, ...extra } };
}

export function admissionReview(object, { namespace = 'default', ...request } = {}) {
  const [version, group = ''] = object.apiVersion.split('/').reverse();
  return {
    apiVersion: 'admission.k8s.io/v1',
    kind: 'AdmissionReview',
    request: {
      uid: randomUUID(),
      kind: { group, version, kind: object.kind },
      resource: { group, version, resource: `${object.kind.toLowerCase()}s` },
      name: object.metadata.name,
      namespace,
      operation: request.oldObject ? 'UPDATE' : 'CREATE',
      userInfo: { username: 'developer' },
      object,
      ...request,
    },
  };
}
