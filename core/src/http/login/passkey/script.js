// Makes each <form data-passkey="get|create" data-options="URL" hidden> use or make a passkey.
// The browser's answer is posted in the field `_passkey`.
(() => {
  "use strict";
  // Browsers give no passkeys to a site that is opened by its IP address.
  if (!window.PublicKeyCredential || /^[\d.]+$|:/.test(location.hostname)) return;

  const bytes = (text) => Uint8Array.from(atob(text.replace(/-/g, "+").replace(/_/g, "/")), (sign) => sign.charCodeAt(0));
  const text = (buffer) => buffer && btoa(String.fromCharCode(...new Uint8Array(buffer)));
  const withBytes = (item) => ({ ...item, id: bytes(item.id) });

  async function optionsFor(form) {
    const fields = Object.fromEntries(new FormData(form));
    const answer = await fetch(form.dataset.options, {
      method: "POST",
      headers: { "Content-Type": "application/json", Accept: "application/json" },
      body: JSON.stringify({ ...fields, action: "options" }),
    });
    if (!answer.ok) throw Object.assign(new Error(), { name: answer.status < 500 ? "Outdated" : "Outage" });
    const options = await answer.json();
    options.challenge = bytes(options.challenge);
    options.user &&= withBytes(options.user);
    options.allowCredentials &&= options.allowCredentials.map(withBytes);
    options.excludeCredentials &&= options.excludeCredentials.map(withBytes);
    return options;
  }

  // Some password managers' credentials have no working toJSON.
  function send(form, { id, response }) {
    const answer = { transports: response.getTransports?.() };
    for (const name of ["clientDataJSON", "attestationObject", "authenticatorData", "signature", "userHandle"]) {
      answer[name] = text(response[name]);
    }
    const fields = { _passkey: JSON.stringify({ id, response: answer }) };
    const box = document.getElementsByName(form.dataset.remember ?? "")[0];
    if (box?.checked) fields[box.name] = "on";
    const inputs = Object.entries(fields).map(([name, value]) =>
      Object.assign(document.createElement("input"), { type: "hidden", name, value }));
    form.append(...inputs);
    // The browser reads the fields at once, so a later try starts with a clean form.
    HTMLFormElement.prototype.submit.call(form);
    for (const input of inputs) input.remove();
  }

  // A browser runs one request at a time, so a button must end the one that waits for autofill.
  let running = new AbortController();
  function takeTurn() {
    running.abort();
    running = new AbortController();
    return running.signal;
  }

  async function offerInAutofill(form) {
    if (!("autofill" in form.dataset) || !(await PublicKeyCredential.isConditionalMediationAvailable?.())) return;
    const signal = takeTurn();
    try {
      const publicKey = await optionsFor(form);
      setTimeout(() => signal.aborted || offerInAutofill(form), publicKey.timeout * 0.9);
      send(form, await navigator.credentials.get({ publicKey, signal, mediation: "conditional" }));
    } catch {
      // The user has not asked for a passkey, so there is nothing to tell them.
    }
  }

  for (const form of document.querySelectorAll("form[data-passkey]")) {
    let isBusy = false;
    const show = (fault) => {
      for (const note of form.querySelectorAll("[data-fault]")) note.hidden = note.dataset.fault !== fault;
    };
    form.hidden = false;
    form.addEventListener("submit", async (event) => {
      event.preventDefault();
      if (isBusy) return;
      isBusy = true;
      show(null);
      try {
        const signal = takeTurn();
        send(form, await navigator.credentials[form.dataset.passkey]({ publicKey: await optionsFor(form), signal }));
        // The user may stop the navigation, and a page is not told of that.
        setTimeout(() => (isBusy = false), 5000);
      } catch (error) {
        // The page then asks the user to log in again.
        if (error.name === "Outdated") return location.reload();
        show(error.name === "InvalidStateError" ? "known" : "failed");
        isBusy = false;
        offerInAutofill(form);
      }
    });
    // The back button may bring the page back as it was left.
    addEventListener("pageshow", (event) => event.persisted && location.reload());
    offerInAutofill(form);
  }
  for (const note of document.querySelectorAll("[data-without-passkeys]")) note.hidden = true;
})();
