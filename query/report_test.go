package query_test

import (
	"context"
	"errors"
	"fmt"
	"net/url"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"testing"
	"time"

	"github.com/hjbdb/hjbdb/online"
	"github.com/hjbdb/hjbdb/problem"
	"github.com/hjbdb/hjbdb/query"
	"github.com/hjbdb/hjbdb/storage"
)

const markupName = `θ</title></pre><script>window.ran=1</script><img src=x>`

// report returns the page of a run of decay, whose name is markup.
func report(t *testing.T) (html string, run *storage.Run) {
	t.Helper()
	p, err := problem.Parse("decay.toml", []byte(strings.Replace(decay, `"decay"`, `'`+markupName+`'`, 1)), nil)
	if err != nil {
		t.Fatal(err)
	}
	store, path := newStore(t), filepath.Join(t.TempDir(), "report.html")
	result, err := online.Solve(t.Context(), store, p, online.Options{Dt: dt})
	if err != nil {
		t.Fatal(err)
	}
	if err := query.Report(t.Context(), store, []*storage.Run{result.Run}, path, query.PlotOptions{}); err != nil {
		t.Fatal(err)
	}
	page, err := os.ReadFile(path)
	if err != nil {
		t.Fatal(err)
	}
	return string(page), result.Run
}

func TestAReportIsWholeInOneFile(t *testing.T) {
	html, run := report(t)
	for _, want := range []string{fmt.Sprintf("%.7g", run.Cost), run.ID[:12], "price*u^2", "hjbdb solve ", "&lt;script&gt;", `alt="Tree"`, `alt="Singular values"`} {
		if !strings.Contains(html, want) {
			t.Errorf("the page lacks %s", want)
		}
	}
	if scripts := strings.Count(html, "<script"); scripts != 1 {
		t.Errorf("the page has %d scripts", scripts)
	}
	for _, link := range regexp.MustCompile(`<[^>]*(?:src|href)=(.{6})`).FindAllStringSubmatch(html, -1) {
		if link[1] != `"data:` {
			t.Errorf("the page refers to %s", link[1])
		}
	}
}

// probe moves the slider as a user would, and replaces the page by what it saw.
const probe = `<script>addEventListener("load", () => {
  const slider = document.querySelector("input[type=range]");
  const visible = () => [...document.querySelectorAll(".film img")].filter(img => img.offsetWidth > 0);
  const seen = [], pictures = new Set();
  for (const position of [0, 2, 99]) {
    slider.value = position;
    slider.dispatchEvent(new Event("input"));
    seen.push(document.querySelector("output").value + " shows " + visible().map(img => img.dataset.time));
    pictures.add(visible()[0].src);
  }
  seen.push("pictures " + pictures.size, "broken " + [...document.images].filter(img => !img.naturalWidth).length, "ran " + window.ran);
  document.body.textContent = encodeURIComponent([...seen, document.querySelector("h1").textContent].join("; "));
});</script>`

func TestAReportWorksInChromium(t *testing.T) {
	if os.Getenv("HJBDB_EXTERNAL") != "1" {
		t.Skip("needs Chromium; set HJBDB_EXTERNAL=1")
	}
	html, _ := report(t)
	path := filepath.Join(t.TempDir(), "probed.html")
	if err := os.WriteFile(path, []byte(strings.Replace(html, "</body>", probe+"</body>", 1)), 0o600); err != nil {
		t.Fatal(err)
	}
	args := []string{
		"--headless", "--disable-gpu", "--disable-quic", "--no-first-run", "--disable-background-networking",
		"--disable-component-update", "--disable-sync", "--user-data-dir=" + t.TempDir(), "--dump-dom",
	}
	if os.Geteuid() == 0 {
		args = append(args, "--no-sandbox") // Chromium does not start as root otherwise
	}
	ctx, cancel := context.WithTimeout(t.Context(), 2*time.Minute)
	defer cancel()
	dom, err := exec.CommandContext(ctx, "chromium", append(args, path)...).Output()
	if exit, ok := errors.AsType[*exec.ExitError](err); ok {
		t.Fatalf("%v: %s", err, exit.Stderr)
	} else if err != nil {
		t.Fatal(err)
	}
	_, body, _ := strings.Cut(string(dom), "<body>")
	body, _, _ = strings.Cut(body, "</body>")
	const want = "t = 0 shows 0; t = 0.4 shows 0.4; t = 1 shows 1; pictures 3; broken 0; ran undefined; " + markupName
	if got, err := url.PathUnescape(body); got != want {
		t.Errorf("got  %.300s (%v)\nwant %s", got, err, want)
	}
}
