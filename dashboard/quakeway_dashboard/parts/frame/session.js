// Sends the form that signs in or out. The server sets or clears a cookie that no script can read.
// A page's socket carries the cookies that it opened with, so the page is then loaded again.

async function refusalOf(form) {
  try {
    const reply = await fetch(form.action, {
      method: "POST",
      headers: { "Content-Type": "application/json" },
      body: JSON.stringify(Object.fromEntries(new FormData(form))),
    });
    return reply.ok ? "" : (await reply.json()).error;
  } catch {
    return "The server did not answer. Try again.";
  }
}

export default function ({ parentElement }) {
  const form = parentElement.querySelector("form");
  const button = form.querySelector("button"), alert = form.querySelector("[role=alert]");
  const otherTabs = new BroadcastChannel(form.action);
  otherTabs.onmessage = () => location.reload();
  form.onsubmit = async (event) => {
    event.preventDefault();
    button.disabled = true;
    alert.textContent = "";
    const refusal = await refusalOf(form);
    if (refusal) {
      alert.textContent = refusal;
      button.disabled = false;
    } else {
      otherTabs.postMessage("done");
      location.reload();
    }
  };
  return () => otherTabs.close();
}
