// Made-up secrets. They are generated, so that the repository holds nothing that looks like a credential.
import { createHash, generateKeyPairSync } from 'node:crypto';

const DIGITS = '0123456789';
const LOWER = 'abcdefghijklmnopqrstuvwxyz';
const UPPER = LOWER.toUpperCase();
const ALPHABETS = { d: DIGITS, h: `${DIGITS}abcdef`, l: LOWER + DIGITS, u: UPPER + DIGITS, m: UPPER + LOWER + DIGITS };

/** `<m36>` becomes 36 characters: digits, hexadecimal, lower, upper or mixed. One format always gives one text. */
export function fill(format) {
  return format.replace(/<([dhlum])(\d+)>/g, (_, kind, length, at) => {
    const bytes = createHash('shake256', { outputLength: Number(length) }).update(`${at}${format}`);
    return [...bytes.digest()].map((byte) => ALPHABETS[kind][byte % ALPHABETS[kind].length]).join('');
  });
}

export const base64 = (text) => Buffer.from(text).toString('base64');
export const PASSWORD = fill('p4<m18>');
export const TOKEN = fill('ghp_<m36>');

export function privateKey(type = 'ec', encoding = {}) {
  const { privateKey: key } = generateKeyPairSync(type, { namedCurve: 'P-256', modulusLength: 1024 });
  return key.export({ format: 'pem', type: 'pkcs8', ...encoding });
}

export const armored = (kind, body) => `-----BEGIN ${kind}-----\n${body}\n-----END ${kind}-----\n`;

export function webToken(claims) {
  const parts = [{ alg: 'HS256', typ: 'JWT' }, claims].map((part) => Buffer.from(JSON.stringify(part)));
  return [...parts.map((part) => part.toString('base64url')), fill('<m43>')].join('.');
}

export const VENDOR_FORMATS = {
  'aws-access-key': 'AKIA<u16>',
  'aws-secret-key': 'aws_secret_access_key = <m20>/<m19>',
  'aws-bedrock-key': 'ABSKQmVkcm9ja0FQSUtleS<m110>',
  'alibaba-access-key': 'LTAI<m20>',
  'tencent-secret-id': 'AKID<m32>',
  'azure-shared-key': 'AccountName=logs;AccountKey=<m86>==',
  'azure-client-secret': '<m3>8Q~<m34>',
  'azure-sas-token': 'https://logs.blob.core.windows.net/a?sv=2022-11-02&sp=r&sig=<m43>%3D',
  'google-api-key': 'AIza<m35>',
  'google-oauth-secret': 'GOCSPX-<m28>',
  'google-access-token': 'ya29.<m120>',
  'digitalocean-token': 'dop_v1_<h64>',
  'heroku-key': 'HRKU-<m60>',
  'fly-token': 'fm2_<m100>',
  'netlify-token': 'nfp_<m36>',
  'tailscale-key': 'tskey-auth-<m12>-<m32>',
  'yandex-cloud-key': 'AQVN<m36>',
  'github-token': 'ghs_<m36>',
  'github-fine-grained-token': 'github_pat_<m22>_<m59>',
  'gitlab-token': 'glpat-<m20>',
  'bitbucket-app-password': 'ATBB<m32>',
  'atlassian-token': 'ATATT3<m177>=<u8>',
  'circleci-token': 'CCIPAT_<m22>_<h40>',
  'buildkite-token': 'bkua_<h40>',
  'sonarqube-token': 'squ_<h40>',
  'sourcegraph-token': 'sgp_<h16>_<h40>',
  'npm-token': 'npm_<m36>',
  'pypi-token': 'pypi-AgE<m150>',
  'rubygems-key': 'rubygems_<h48>',
  'nuget-key': 'oy2<l43>',
  'clojars-token': 'CLOJARS_<h60>',
  'docker-hub-token': 'dckr_pat_<m27>',
  'artifactory-key': 'AKCp<m69>',
  'artifactory-reference-token': 'cmVmdGtu<m56>',
  'vault-token': 'hvs.<m95>',
  'terraform-cloud-token': '<m14>.atlasv1.<m67>',
  'pulumi-token': 'pul-<h40>',
  'doppler-token': 'dp.st.prod.<m43>',
  '1password-token': 'ops_eyJ<m400>',
  'age-secret-key': 'AGE-SECRET-KEY-1<u58>',
  'openshift-token': 'sha256~<m43>',
  'databricks-token': 'dapi<h32>',
  'planetscale-token': 'pscale_pw_<m43>',
  'supabase-token': 'sbp_<h40>',
  'grafana-token': 'glsa_<m32>_<h8>',
  'new-relic-key': 'NRAK-<u27>',
  'sentry-token': 'sntryu_<h64>',
  'dynatrace-token': 'dt0c01.<u24>.<u64>',
  'anthropic-key': 'sk-ant-api03-<m93>AA',
  'openai-key': 'sk-proj-<m156>',
  'openrouter-key': 'sk-or-v1-<h64>',
  'hugging-face-token': 'hf_<m34>',
  'groq-key': 'gsk_<m52>',
  'replicate-token': 'r8_<m37>',
  'perplexity-key': 'pplx-<m48>',
  'xai-key': 'xai-<m80>',
  'langsmith-key': 'lsv2_pt_<h32>_<h10>',
  'pinecone-key': 'pcsk_<m6>_<m63>',
  'slack-token': 'xoxb-<d12>-<d13>-<m24>',
  'slack-webhook': 'https://hooks.slack.com/services/T<u10>/B<u10>/<m24>',
  'discord-webhook': 'https://discord.com/api/webhooks/<d19>/<m68>',
  'teams-webhook': 'https://acme.webhook.office.com/webhookb2/<h36>@<h36>/IncomingWebhook/<h32>/<h36>',
  'telegram-bot-token': '<d10>:AA<m33>',
  'sendgrid-key': 'SG.<m22>.<m43>',
  'mailgun-key': 'key-<h32>',
  'mailchimp-key': '<h32>-us14',
  'brevo-key': 'xkeysib-<h64>-<m16>',
  'stripe-key': 'sk_live_<m99>',
  'stripe-webhook-secret': 'whsec_<m32>',
  'square-token': 'sq0csp-<m43>',
  'shopify-token': 'shpat_<h32>',
  'linear-key': 'lin_api_<m40>',
  'notion-token': 'ntn_<d11><m35>',
  'postman-key': 'PMAK-<h24>-<h34>',
  'figma-token': 'figd_<m40>',
  'mapbox-secret-token': 'sk.eyJ<m80>.<m22>',
};

/** What a manual writes for a token: the format cut short, and the format filled with one letter. */
function vendorSamples(format) {
  const short = fill(format.replace(/<(\w)\d+>/g, '<$14>'));
  const blank = format.replace(
    /<(\w)(\d+)>/g,
    (_, kind, length) => ({ d: '0', h: '0', u: 'X' })[kind]?.repeat(length) ?? 'x'.repeat(length),
  );
  return { secret: [fill(format)], harmless: [short, blank] };
}

/** Each place, with a password in it and with what stands for one. */
function passwordSamples(...places) {
  return {
    secret: places.map((place) => place(PASSWORD)),
    harmless: places.flatMap((place) => ['${PASSWORD}', '$DB_PASS', '********', 'changeme'].map(place)),
  };
}

const KEY = privateKey();

export const SAMPLES = {
  ...Object.fromEntries(Object.entries(VENDOR_FORMATS).map(([name, format]) => [name, vendorSamples(format)])),
  'private-key': { secret: [KEY], harmless: [armored('PRIVATE KEY', '...'), KEY.replaceAll('PRIVATE', 'PUBLIC')] },
  'base64-private-key': {
    secret: ['', 'a', 'ab'].map((before) => base64(before + KEY)),
    harmless: [base64(KEY.replaceAll('PRIVATE KEY', 'CERTIFICATE'))],
  },
  'putty-private-key': { secret: [fill('Private-Lines: 1\n<m48>\n')], harmless: ['Private-Lines: 1\n...\n'] },
  'json-web-token': {
    secret: [webToken({ sub: 'deployer' })],
    harmless: [webToken({ name: 'John Doe' }), webToken({ role: 'anon' })],
  },
  'url-password': passwordSamples(
    (value) => `postgres://app:${value}@db:5432/app`,
    (value) => `redis://:${value}@cache`,
  ),
  'url-token': {
    secret: [fill('https://<h40>@git.acme.test/web.git')],
    harmless: [fill('https://<h32>@sentry.acme.test/4'), 'https://continuous-integration@git.acme.test'],
  },
  'database-dsn-password': passwordSamples(
    (value) => `app:${value}@tcp(db:3306)/app`,
    (value) => `jdbc:oracle:thin:app/${value}@db:1521`,
  ),
  'connection-string-password': passwordSamples(
    (value) => `Server=db;User Id=app;Password=${value};`,
    (value) => `jdbc:mysql://db/app?user=app&password=${value}`,
  ),
  'authorization-header': passwordSamples(
    (value) => `Authorization: Bearer ${value}`,
    (value) => `"Authorization": "Basic ${base64(`app:${value}`)}"`,
  ),
  'registry-auth': passwordSamples((value) => JSON.stringify({ auth: base64(`app:${value}`) })),
  'curl-user': passwordSamples((value) => `curl -fsSL -u app:${value} https://files.test`),
  'mysql-password': passwordSamples((value) => `mysqladmin ping -uroot -p${value}`),
  'redis-password': passwordSamples((value) => `redis-cli -h cache -a ${value} ping`),
  'login-password': passwordSamples((value) => `docker login -u app -p ${value} registry.test`),
  'openssl-password': passwordSamples((value) => `openssl pkcs12 -export -passout pass:${value}`),
  'sql-password': passwordSamples(
    (value) => `CREATE ROLE app WITH LOGIN PASSWORD '${value}';`,
    (value) => `alter user app identified by '${value}';`,
  ),
  'sshpass-password': passwordSamples((value) => `sshpass -p '${value}' ssh build`),
  'account-password': passwordSamples((value) => `echo 'root:${value}' | chpasswd`),
};
