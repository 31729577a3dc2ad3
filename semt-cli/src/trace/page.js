"use strict";
// Users' words enter the page only as text nodes. Only the current step is ever drawn.

const data = JSON.parse(document.getElementById("data").textContent);
const SHOWN_FRAMES = 30;
const ENDINGS = { value: "Result", error: "Error", stuck: "No rule applies", limit: "Unfinished" };
let position = 0;

/** @param {string} id */
const byId = (id) => document.getElementById(id);

/** @param {string} tag @param {string} className @param {...(Node|string)} children */
function element(tag, className, ...children) {
  const made = document.createElement(tag);
  made.className = className;
  made.append(...children);
  return made;
}

/** The shape and the fields of a node, or nothing for a leaf. @param {number} id */
function parts(id) {
  const node = data.nodes[id];
  return typeof node === "string" ? null : { shape: data.shapes[node[0]], fields: node.slice(1) };
}

/** The records to leave open: the shallowest that fit. @param {number} id @param {number} room */
function openRecords(id, room) {
  const open = new Set();
  const queue = [[id, ""]];
  for (const [next, path] of queue) {
    const fields = parts(next)?.fields ?? [];
    if (path !== "" && fields.length > room) continue;
    room -= fields.length;
    open.add(path);
    fields.forEach((field, index) => queue.push([field, `${path}/${index}`]));
  }
  return open;
}

/** @param {[string, string]} styled */
const word = ([style, text]) => element("span", style, text);

/**
 * A template of the user's notation, in parentheses if its place asks for a higher precedence.
 * @param {number} place @param {(field: number, place: number) => Node|string} drawField
 */
function filled({ pieces, precedence }, place, drawField) {
  const draw = (piece) => (Array.isArray(piece) ? word(piece) : drawField(piece.field, pieces.length === 1 ? place : piece.place));
  const drawn = pieces.map(draw);
  return element("span", "", ...(precedence < place ? ["(", ...drawn, ")"] : drawn));
}

/** A value with about `room` parts shown; a click unfolds more. @param {number} id @param {number} room */
function value(id, room, place = 0) {
  const open = openRecords(id, room);
  const draw = (node, path, place) => {
    const record = parts(node);
    if (!record) return element("span", "literal", data.nodes[node]);
    if (record.shape.template) {
      const drawField = (field, place) => draw(record.fields[field], `${path}/${field}`, place);
      if (open.has(path) || record.fields.length === 0) return filled(record.shape.template, place, drawField);
      const fold = element("button", "fold", "…");
      fold.onclick = () => fold.replaceWith(value(node, room, place));
      return fold;
    }
    const drawn = element("span", "", "{", element("span", "record", record.shape.name));
    if (open.has(path)) {
      record.fields.forEach((field, index) => {
        const capture = record.shape.name === "fun" ? `${record.shape.fields[index]}=` : "";
        drawn.append(" ", element("span", "label", capture), draw(field, `${path}/${index}`, 0));
      });
    } else if (record.fields.length > 0) {
      const fold = element("button", "fold", "…");
      fold.onclick = () => drawn.replaceWith(value(node, room));
      drawn.append(" ", fold);
    }
    drawn.append("}");
    return drawn;
  };
  return draw(id, "", place);
}

/** @param {[string, Node|string][]} rows */
function fieldTable(rows) {
  return element("div", "field code", ...rows.flatMap(([name, content]) => [element("span", "label", name), element("span", "", content)]));
}

/** @param {number} index @param {boolean} active */
function rule(index, active) {
  const { name, left, arrow, right, conditions } = data.rules[index];
  const words = (phrase) => phrase.map(word);
  return element(
    "div",
    active ? "rule active" : "rule",
    element("div", "name", name),
    element("div", "code", ...words(left)),
    ...conditions.map((condition) => element("div", "code condition", ...words(condition))),
    element("div", "code", `${arrow} `, ...words(right)),
  );
}

/** Draws the frames from `top` down, and a button for any beyond. @param {number} top */
function drawFrames(top) {
  let frame = parts(top);
  for (let count = 0; frame && count < SHOWN_FRAMES; count++) {
    const last = frame.fields.at(-1);
    const rest = last !== undefined && parts(last)?.shape.frame ? last : undefined;
    const { name, fields, template } = frame.shape;
    const rows = frame.fields.slice(0, rest === undefined ? undefined : -1).map((field, index) => [fields[index], value(field, 3)]);
    const drawField = (field, place) => (field < rows.length ? value(frame.fields[field], 3, place) : element("span", "label", "↓"));
    const content = template ? [filled(template, 0, drawField)] : [element("span", "record", name), fieldTable(rows)];
    byId("stack").append(element("li", "", ...content));
    [top, frame] = [rest, rest === undefined ? null : parts(rest)];
  }
  if (frame) {
    const more = element("button", "", "more frames");
    more.onclick = () => (more.remove(), drawFrames(top));
    byId("stack").append(more);
  }
}

/** @param {number} top */
function stackHeight(top) {
  let height = 0;
  for (let frame = parts(top); frame?.shape.frame; height++) {
    frame = frame.fields.length > 0 ? parts(frame.fields.at(-1)) : null;
  }
  return height;
}

function ending() {
  const [kind, text] = data.ending;
  return element("div", `ending ${kind}`, element("strong", "", `${ENDINGS[kind]}: `), element("span", "code", text));
}

/** @param {number|undefined} line */
function markSource(line) {
  byId("source").querySelector(".active")?.classList.remove("active");
  const marked = byId("source").children[line - data.firstLine];
  if (!marked) return;
  marked.classList.add("active");
  const [panel, place] = [byId("source-panel").getBoundingClientRect(), marked.getBoundingClientRect()];
  if (place.top < panel.top + 40 || place.bottom > panel.bottom - 40) {
    byId("source-panel").scrollTop += place.top - panel.top - panel.height / 2;
  }
}

/** @param {number} wanted */
function show(wanted) {
  if (data.steps.length === 0) return byId("current").replaceChildren(ending());
  position = Math.max(0, Math.min(data.steps.length - 1, wanted || 0));
  const [modeIndex, ruleIndex, depth, values, choices] = data.steps[position];
  const mode = data.modes[modeIndex];
  byId("slider").value = byId("number").value = position + 1;

  const isLast = position === data.steps.length - 1;
  byId("current").replaceChildren(element("h2", "", "Rule"), ruleIndex === null ? "" : rule(ruleIndex, true), choices ? element("p", "", choices) : "", isLast ? ending() : "");
  markSource(data.rules[ruleIndex]?.line);

  const stack = values.find((id) => parts(id)?.shape.frame);
  const rows = values.map((id, index) => [mode.parameters[index], id === stack ? "the stack" : value(id, 12)]);
  const title = depth > 0 ? `Configuration, in a nested run (level ${depth})` : "Configuration";
  const heading = mode.template ? filled(mode.template, 0, (field, place) => value(values[field], 6, place)) : mode.name;
  byId("configuration").replaceChildren(element("h2", "", title), element("div", "mode code", heading), fieldTable(rows));

  byId("stack").replaceChildren();
  byId("stack-title").textContent = stack === undefined ? "Stack" : `Stack, ${stackHeight(stack)} deep`;
  if (stack !== undefined) drawFrames(stack);
  if (!byId("other").hidden && byId("other").querySelector(".rule")) byId("other").replaceChildren(...allRules());
}

function allRules() {
  const indices = new Map(data.rules.map(({ name }, index) => [name, index]));
  const draw = (name) => rule(indices.get(name), indices.get(name) === data.steps[position]?.[1]);
  return data.sections.map(([title, names]) => [element("h2", "", title), ...names.map(draw)]).flat();
}

/** @param {string} name @param {(() => Node[])|null} content */
function addTab(name, content) {
  const tab = element("button", "", name);
  tab.onclick = () => {
    for (const other of byId("tabs").children) other.setAttribute("aria-current", other === tab);
    byId("stepper").hidden = content !== null;
    byId("other").hidden = content === null;
    byId("other").replaceChildren(...(content?.() ?? []));
    show(position);
  };
  byId("tabs").append(tab);
}

function start() {
  document.title = byId("title").textContent = data.title;
  byId("slider").max = byId("number").max = data.steps.length;
  byId("total").textContent = `of ${data.steps.length}${data.ending[0] === "limit" ? ", the limit" : ""}`;
  const hasStack = data.shapes.some((shape) => shape.frame);
  byId("stack-panel").hidden = !hasStack;
  byId("stepper").classList.toggle("stackless", !hasStack);
  data.source.trimEnd().split("\n").forEach((text, index) => {
    byId("source").appendChild(element("li", "", text)).dataset.line = data.firstLine + index;
  });

  addTab("Steps", null);
  addTab("Rules", allRules);
  const titles = { anf: "ANF", cps: "CPS", defun: "Defunctionalized", inline: "Machine", compressed: "Compressed" };
  for (const [name, text] of [["Source", data.source], ...data.stages]) {
    addTab(titles[name] ?? name, () => [element("pre", "", text)]);
  }

  const moves = { first: -Infinity, back: -1, forward: 1, last: Infinity };
  for (const [id, distance] of Object.entries(moves)) byId(id).onclick = () => show(position + distance);
  byId("slider").oninput = byId("number").onchange = (event) => show(Math.round(event.target.value) - 1);
  // A presenter's remote sends the page keys.
  const keys = { Home: -Infinity, End: Infinity, ArrowLeft: -1, ArrowRight: 1, PageUp: -1, PageDown: 1 };
  document.onkeydown = (event) => {
    if (!(event.key in keys) || event.target === byId("number") || event.altKey || event.ctrlKey || event.metaKey) return;
    event.preventDefault();
    show(position + keys[event.key] * (event.shiftKey ? 100 : 1));
  };
  window.onhashchange = () => show(Number(location.hash.slice(1)) - 1);
  byId("tabs").firstChild.click();
  window.onhashchange();
}

start();
