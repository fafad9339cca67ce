// Pages and filters the tables that are too long to show at once.

function paginate(sheet) {
  const body = sheet.querySelector("tbody");
  const pageSize = body.rows.length;
  const rows = [...body.rows, ...sheet.querySelector("template").content.children];
  const button = (name) => sheet.querySelector(`button[name=${name}]`);
  const number = (count) => count.toLocaleString("en");
  let matches = rows;
  let first = 0;
  let showsAll = false;

  function show(from) {
    first = from;
    const shown = showsAll ? matches : matches.slice(first, first + pageSize);
    body.replaceChildren();
    for (const row of shown) body.append(row);
    button("previous").disabled = first === 0;
    button("next").disabled = first + shown.length === matches.length;
    button("all").textContent = showsAll ? "Show pages" : "Show all";
    sheet.querySelector("output").textContent = shown.length
      ? `Rows ${number(first + 1)} to ${number(first + shown.length)} of ${number(matches.length)}`
      : "No row matches";
  }

  sheet.querySelector("input").oninput = ({ target }) => {
    const words = target.value.toLowerCase().split(/\s+/);
    matches = rows.filter((row) => {
      const text = [...row.cells].map((cell) => cell.textContent).join(" ").toLowerCase();
      return words.every((word) => text.includes(word));
    });
    show(0);
  };
  button("previous").onclick = () => show(first - pageSize);
  button("next").onclick = () => show(first + pageSize);
  button("all").onclick = () => {
    showsAll = !showsAll;
    show(0);
  };
  show(0);
}

for (const more of document.querySelectorAll(".sheet > template")) paginate(more.parentElement);
