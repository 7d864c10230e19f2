"""Loads reports in headless Chromium at desktop and phone widths, and leaves screenshots."""

import shutil
import sys
from pathlib import Path

from playwright.sync_api import sync_playwright

from saexp import ROOT, call, run

WORK = Path(sys.argv[1]).resolve()
LONG = f"A very long label <script>alert(1)</script> with a_b & 50% and {'W' * 48} more"
TWENTY = f"""replications = 30
iterations = 300
[problem]
kind = "mm1"
label = "{LONG}"
[algorithm]
kind = "annealing"
label = "{LONG}"
crn = false
sweep = {{ temperature = [0.001, 0.01, 0.1, 0.5, 1], samples = [1, 4, "k / 50 + 1", "sqrt(k)"] }}
"""
FLAKY = f"""budget = 200
[problem]
kind = "command"
on_failure = "skip"
variables = [
  {{ name = "a", type = "integer", min = -99, max = 99 }},
  {{ name = "b", type = "integer", min = 0, max = 9999 }},
  {{ name = "c", min = 0.001, max = 10, scale = "log" }},
]
command = [
  "sh", "-c", "[ $(($1 % 9)) = 0 ] && echo '{LONG}' >&2 || echo $(($0 * $0 + $1 / 9 + $3 % 500))",
  "{{a}}", "{{b}}", "{{c}}", "{{seed}}",
]
"""
FORTY = f"""budget = 600
[problem]
kind = "formula"
variables = [
  {{ name = "{LONG}", type = "integer", min = 1, max = 12 }},
  {{ name = "x", min = 0, max = 10, size = 38 }},
  {{ name = "rule", type = "choice", values = ["{LONG}", "random"] }},
]
let = [
  "{"w" * 60} = normal(10 / `{LONG}`, 0.1)",
  "cost = 8 * `{LONG}` + (x[3] - 4)^2 + if(rule == 'random', 40, 0) + normal(0, 1)",
]
outputs = ["cost", "{"w" * 60}"]
constraints = ["{"w" * 60} <= 3"]
"""
WARD = f"""budget = 900
[problem]
kind = "formula"
variables = [
  {{ name = "staff", type = "integer", size = 2, min = 2, max = 30, labels = ["day", "{LONG}"] }},
  {{ name = "load", value = 1, unit = "times today's" }},
]
let = [
  "cost = sum(staff)",
  "wait = load * (3000 / staff[1]^2 + 900 / staff[2]^2) * lognormal(0, 0.5)",
]
outputs = ["cost", {{ name = "wait", unit = "minutes" }}]
constraints = ["wait <= 30"]
baseline = [25, 10]
cases = {{ "{LONG}" = {{ load = 1.4 }} }}
"""
TWO = '{ minimize = "cost" }, { minimize = "wait" }'
FOUR = TWO + ', { maximize = "staff[1] - staff[2]" }, { minimize = "sd(wait)" }'
# Every fault of layout, as text.
FAULTS = """() => {
  const faults = [], root = document.documentElement;
  if (root.scrollWidth > root.clientWidth) faults.push("the page scrolls sideways");
  for (const svg of document.querySelectorAll("svg")) {
    const frame = svg.getBoundingClientRect(), name = svg.querySelector("title").textContent;
    if (frame.width < 300 || !svg.querySelector("path[stroke-width], path[fill-opacity], circle"))
      faults.push(`${name}: not drawn`);
    const texts = [...svg.querySelectorAll("text")];
    const boxes = texts.map(t => [t.textContent, t.getBoundingClientRect()]);
    boxes.forEach(([text, a], i) => {
      if (a.left < frame.left - 1 || a.right > frame.right + 1
          || a.top < frame.top - 1 || a.bottom > frame.bottom + 1)
        faults.push(`${name}: "${text}" is cut off`);
      for (const [other, b] of boxes.slice(0, i))
        if (a.left < b.right - 1 && b.left < a.right - 1
            && a.top < b.bottom - 2 && b.top < a.bottom - 2)
          faults.push(`${name}: "${text}" overlaps "${other}"`);
    });
  }
  return faults;
}"""


def check(browser, folder, width, fewest=4):
    page, faults, address = (
        browser.new_page(viewport={"width": width, "height": 900}),
        [],
        (folder / "report.html").as_uri(),
    )
    page.on("console", lambda message: faults.append(message.text))
    page.on("pageerror", lambda error: faults.append(str(error)))
    page.on("request", lambda request: request.url == address or faults.append(request.url))
    page.goto(address)
    figures = page.locator("figure svg").count()
    assert figures == len(list(folder.glob("plots/*.svg"))) >= fewest
    assert page.locator("script").count() == 0
    faults += page.evaluate(FAULTS)
    page.screenshot(path=WORK / f"{folder.name}-{width}.png", full_page=True)
    assert not faults, (folder.name, width, faults)
    page.evaluate("document.querySelector('svg text').setAttribute('x', 460)")
    assert page.evaluate(FAULTS), "a title moved out of its figure went unnoticed"
    print(f"{folder.name} at {width} px: {figures} figures, no fault")


WORK.mkdir(parents=True, exist_ok=True)
(WORK / "twenty.toml").write_text(TWENTY)
(WORK / "flaky.toml").write_text(FLAKY)
(WORK / "forty.toml").write_text(FORTY)
specs = ["templates/formula", "quickstart", "templates/peaks", "smoke/tsp", "smoke/several"]
specs = [ROOT / "configs" / f"{name}.toml" for name in specs] + [WORK / "twenty.toml"]
with sync_playwright() as playwright:
    chromium = playwright.chromium.launch(executable_path=shutil.which("chromium"))
    for spec in specs:
        results = run(spec, WORK / spec.stem)
        for pixels in (1280, 360):
            check(chromium, results, pixels)
    # Each with the fewest figures that its page must have.
    decisions = [(WORK / "flaky.toml", 4), (WORK / "forty.toml", 16)]
    decisions += [(ROOT / "configs" / "templates" / "select.toml", 1)]
    for spec, fewest in decisions:
        call("optimize", spec, "--out", WORK / spec.stem, "--overwrite", "--threads=4")
        for pixels in (1280, 360):
            check(chromium, WORK / spec.stem, pixels, fewest)
    ward = WORK / "ward.toml"
    ward.write_text(WARD)
    for name, fewest, words in [
        ("ward", 5, ["optimize"]),
        ("two", 1, ["optimize", f"--set=problem.objectives=[{TWO}]"]),
        ("four", 6, ["optimize", f"--set=problem.objectives=[{FOUR}]"]),
        ("what-if", 2, ["what-if", "--from", WORK / "ward", "--change", "staff[day] += 1"]),
    ]:
        call(*words, ward, "--out", WORK / name, "--overwrite")
        for pixels in (1280, 360):
            check(chromium, WORK / name, pixels, fewest)
    lab, study = ROOT / "configs" / "templates" / "lab.toml", WORK / "lab"
    shutil.rmtree(study, ignore_errors=True)
    call("tell", lab, lab.with_name("lab-earlier.csv"), "--out", study)
    call("ask", lab, "--out", study)
    for pixels in (1280, 360):
        check(chromium, study, pixels, 2)
