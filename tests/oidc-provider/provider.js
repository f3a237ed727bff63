// An OpenID Connect provider for the tests: node provider.js PORT APP_PORT
// Any name logs in with any password. /test/rotate changes the keys; /test/token?NAME gives a user's opaque token.
import { generateKeyPairSync, randomUUID } from "node:crypto";
import { createServer } from "node:http";
import Provider from "oidc-provider";

const [port, appPort] = process.argv.slice(2);
const app = `http://127.0.0.1:${appPort}`;

function newProvider() {
  const { privateKey } = generateKeyPairSync("rsa", { modulusLength: 2048 });
  const provider = new Provider(`http://127.0.0.1:${port}`, {
    jwks: { keys: [{ ...privateKey.export({ format: "jwk" }), kid: randomUUID() }] },
    cookies: { keys: ["a key for tests"] },
    clients: [
      {
        client_id: "site",
        client_secret: "a secret: with & signs",
        redirect_uris: [`${app}/oidc/callback`],
        post_logout_redirect_uris: [`${app}/`],
        backchannel_logout_uri: `${app}/oidc/backchannel-logout`,
        backchannel_logout_session_required: true,
      },
      {
        client_id: "author",
        client_secret: "secret",
        grant_types: ["client_credentials"],
        response_types: [],
        redirect_uris: [],
      },
    ],
    claims: { openid: ["sub"], email: ["email", "email_verified"] },
    findAccount: (_, sub) => ({
      accountId: sub,
      claims: () => ({ sub, email: `${sub}@example.com`, email_verified: sub !== "unverified" }),
    }),
    extraTokenClaims: () => ({ realm_access: { roles: ["admin"] } }),
    features: {
      backchannelLogout: { enabled: true },
      clientCredentials: { enabled: true },
      introspection: { enabled: true, allowedPolicy: () => true },
      revocation: { enabled: true },
      resourceIndicators: {
        getResourceServerInfo: (_, audience) => ({
          audience,
          scope: "read write",
          accessTokenFormat: audience.endsWith("opaque") ? "opaque" : "jwt",
        }),
      },
    },
  });
  // Its pages import a web font, and the tests stay on loopback.
  provider.use(async (context, next) => {
    await next();
    if (typeof context.body === "string") context.body = context.body.replace(/@import url\([^)]*\);/g, "");
  });
  return provider;
}

async function tokenFor(accountId) {
  const scope = "openid email";
  const grant = new provider.Grant({ accountId, clientId: "site" });
  grant.addOIDCScope(scope);
  const client = await provider.Client.find("site");
  return new provider.AccessToken({ accountId, client, scope, grantId: await grant.save() }).save();
}

let provider = newProvider();
createServer(async (request, response) => {
  const [path, name] = request.url.split("?");
  if (path === "/test/rotate") {
    provider = newProvider();
    response.end();
  } else if (path === "/test/token") {
    response.end(await tokenFor(name));
  } else {
    provider.callback()(request, response);
  }
}).listen(port, "127.0.0.1");
