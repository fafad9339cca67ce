import { api, byId, say } from "./common.js";

byId("login").addEventListener("submit", async (event) => {
  event.preventDefault();
  try {
    await api("session", { method: "POST", body: { token: event.target.token.value } });
    location.reload();
  } catch (error) {
    say(byId("said"), error.message);
  }
});
