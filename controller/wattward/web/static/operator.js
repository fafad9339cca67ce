// What the operator's pages share: logging out, and a list that is searched and paged.

import { api, byId, write } from "./common.js";
import { number } from "./format.js";

byId("log-out")?.addEventListener("click", async () => {
  await api("session", { method: "DELETE" });
  location.reload();
});

/** Returns a function that loads the present page of `path`, and hands it to `show`. */
export function pager(path, size, show, onError) {
  let offset = 0, matching = 0, latest = 0;

  async function load() {
    const turn = ++latest;
    const query = new URLSearchParams({ search: byId("search").value, offset, limit: size });
    const page = await api(`${path}?${query}`);
    if (turn !== latest) return;
    matching = page.matching;
    if (offset && offset >= matching) return move(0);
    const range = `${offset + 1}–${Math.min(matching, offset + size)} of ${number(matching, 0)}`;
    write(byId("count"), matching ? range : "No charger found.");
    byId("previous").hidden = byId("next").hidden = matching <= size;
    // A button that is really disabled would drop the keyboard's focus.
    byId("previous").setAttribute("aria-disabled", !offset);
    byId("next").setAttribute("aria-disabled", offset + size >= matching);
    show(page);
  }

  function move(to) {
    if (to < 0 || (to && to >= matching)) return;
    offset = to;
    return load().catch(onError);
  }

  byId("search").addEventListener("input", () => move(0));
  byId("previous").addEventListener("click", () => move(offset - size));
  byId("next").addEventListener("click", () => move(offset + size));
  return load;
}
