// Starts Swagger UI on the service's own document, with the tab's token if it has one.

import { ROOT, requestJson } from "./api.js";
import { byId } from "./dom.js";
import { token } from "./token.js";

try {
  const spec = await requestJson("openapi.json");
  const ui = SwaggerUIBundle({
    domNode: byId("docs"),
    // Only the browser knows the prefix under which a proxy serves riskq.
    spec: { ...spec, servers: [{ url: ROOT.href.replace(/\/$/, "") }] },
    // Its default sends the document to another host.
    validatorUrl: null,
    tryItOutEnabled: true,
    defaultModelsExpandDepth: 0,
    onComplete: () => token() && ui.preauthorizeApiKey("token", token()),
  });
} catch (error) {
  byId("docs").textContent = error.message;
}
