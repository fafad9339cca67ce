// A form with a target and a choice about V2G. Updates never overwrite what is being typed.

import { say } from "./common.js";

export class WishForm {
  #isEdited = false; #shown;

  /** `save` gets the target and the floor, and may throw. */
  constructor(form, save) {
    this.form = form;
    form.addEventListener("input", () => this.edited());
    form.addEventListener("submit", (event) => {
      event.preventDefault();
      this.attempt(() => save(this.#target(), form.v2g.checked ? form.floor.valueAsNumber : null), "Saved.");
    });
  }

  edited() {
    this.#isEdited = true;
    say(this.form.querySelector(".said"), "");
    this.#adapt();
  }

  async attempt(act, done) {
    try {
      await act();
      this.#isEdited = false;
      say(this.form.querySelector(".said"), done, true);
    } catch (error) {
      say(this.form.querySelector(".said"), error.message);
    }
  }

  /** `fields` holds the values of the form's other inputs, by name. */
  show(wishes, fields, canDischarge) {
    const { form } = this, latest = JSON.stringify([wishes, fields]);
    form.querySelector(".v2g").hidden = !canDischarge;
    if (this.#isEdited || latest === this.#shown) return;
    this.#shown = latest;
    for (const [name, value] of Object.entries(fields)) form[name].value = value;
    form.kind.value = wishes.target_soc_pct == null ? "energy_kwh" : "target_soc_pct";
    form.amount.value = wishes[form.kind.value] ?? "";
    form.v2g.checked = wishes.min_soc_pct != null;
    form.floor.value = wishes.min_soc_pct ?? form.floor.defaultValue;
    this.#adapt();
  }

  #target() {
    const { kind, amount } = this.form;
    return amount.value ? { [kind.value]: amount.valueAsNumber } : {};
  }

  #adapt() {
    const { form } = this, isLevel = form.kind.value === "target_soc_pct";
    form.querySelector(".unit").textContent = isLevel ? "Percent" : "kWh in all";
    form.amount.max = isLevel ? 100 : 2000;
    form.querySelector(".level-note").hidden = !isLevel;
    form.querySelector(".floor").hidden = form.floor.disabled = !form.v2g.checked;
  }
}
