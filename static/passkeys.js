// Passkey forms stay hidden unless the browser can use them. The device's answer is sent as an ordinary form field.
const bytes = (text) => Uint8Array.from(atob(text.replace(/-/g, "+").replace(/_/g, "/")), (char) => char.charCodeAt(0));
const text = (buffer) => btoa(String.fromCharCode(...new Uint8Array(buffer))).replace(/\+/g, "-").replace(/\//g, "_").replace(/=/g, "");

async function ask(form) {
  const response = await fetch(form.dataset.passkeyOptions, { method: "POST", body: new URLSearchParams(new FormData(form)) });
  if (response.redirected) return location.reload();
  const publicKey = await response.json();
  publicKey.challenge = bytes(publicKey.challenge);
  for (const known of publicKey.excludeCredentials ?? []) known.id = bytes(known.id);
  if (publicKey.user) publicKey.user.id = bytes(publicKey.user.id);
  const credential = await navigator.credentials[publicKey.user ? "create" : "get"]({ publicKey });
  const parts = ["clientDataJSON", "attestationObject", "authenticatorData", "signature", "userHandle"];
  const answer = Object.fromEntries(parts.filter((name) => credential.response[name]).map((name) => [name, text(credential.response[name])]));
  form.elements.answer.value = JSON.stringify({ id: credential.id, rawId: credential.id, type: credential.type, response: answer });
  form.submit();
}

for (const form of window.PublicKeyCredential && navigator.credentials ? document.querySelectorAll("[data-passkey-options]") : []) {
  form.hidden = false;
  form.addEventListener("submit", (event) => {
    event.preventDefault();
    ask(form).catch(() => (form.querySelector(".error").hidden = false));
  });
}
