package page_test

import (
	"context"
	"flag"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/chromedp/cdproto/cdp"
	"github.com/chromedp/cdproto/emulation"
	"github.com/chromedp/cdproto/input"
	"github.com/chromedp/chromedp"
	"github.com/chromedp/chromedp/kb"

	"github.com/sprinkledb/sprinkle/internal/need"
)

var screenshots = flag.String("screenshots", "", "save pictures of the page in this `folder`")

// patience is long because it is only ever used up by a failure.
const patience = 30 * time.Second

func startBrowser(t *testing.T) context.Context {
	t.Helper()
	need.Long(t)
	path, err := exec.LookPath("chromium")
	if err != nil {
		need.Missing(t, "chromium is not on PATH")
	}
	options := append(chromedp.DefaultExecAllocatorOptions[:], chromedp.ExecPath(path), chromedp.DisableGPU,
		chromedp.Flag("disable-quic", true), chromedp.Flag("disable-component-update", true), chromedp.Flag("no-sandbox", os.Geteuid() == 0))
	allocator, stop := chromedp.NewExecAllocator(context.Background(), options...)
	t.Cleanup(stop)
	browser, closeBrowser := chromedp.NewContext(allocator)
	t.Cleanup(closeBrowser)
	if err := chromedp.Do(browser); err != nil {
		t.Fatal(err)
	}
	return browser
}

// A tab does what a user would, and ends the test at the first thing that fails.
type tab struct {
	t   *testing.T
	ctx context.Context
}

// openTab also fails the test for an uncaught exception, or a breach of the content security policy.
func openTab(t *testing.T, browser context.Context, url string) tab {
	t.Helper()
	ctx, closeTab := chromedp.NewContext(browser)
	messages, done := chromedp.Console(ctx), make(chan struct{})
	go func() {
		defer close(done)
		for m, err := range messages {
			// The browser logs each refusal by the server, and some tests cause one.
			if err == nil && (m.Type == chromedp.ConsoleException || m.Type == "error") && !strings.HasPrefix(m.Text, "Failed to load resource") {
				t.Errorf("console: %s", m.Text)
			}
		}
	}()
	t.Cleanup(func() { closeTab(); <-done })
	b := tab{t, ctx}
	b.do(chromedp.EmulateViewport(1360, 760), chromedp.Navigate(url))
	return b
}

func run[T any](b tab, action chromedp.Action[T]) T {
	b.t.Helper()
	ctx, cancel := context.WithTimeout(b.ctx, patience)
	defer cancel()
	result, err := chromedp.Run(ctx, action)
	if err != nil {
		b.t.Fatal(err)
	}
	return result
}

func (b tab) do(steps ...chromedp.Action[chromedp.Void]) {
	b.t.Helper()
	run(b, chromedp.Steps(steps...))
}

// shown is a script that lists the visible elements that a selector finds.
func shown(selector string) string {
	return fmt.Sprintf("[...document.querySelectorAll(%q)].filter(e => e.checkVisibility())", selector)
}

func (b tab) texts(selector string) []string {
	b.t.Helper()
	return run(b, chromedp.Evaluate[[]string](shown(selector)+".map(e => e.textContent)"))
}

func (b tab) waitUntil(selector, wanted string, ok func(texts []string) bool) {
	b.t.Helper()
	for deadline := time.Now().Add(patience); !ok(b.texts(selector)); time.Sleep(25 * time.Millisecond) {
		if time.Now().After(deadline) {
			b.t.Fatalf("%s: got %.100q, want %s; the page says %.1000q", selector, b.texts(selector), wanted, run(b, chromedp.Evaluate[string]("document.body.innerText")))
		}
	}
}

// see waits until one of the elements contains the text.
func (b tab) see(selector, text string) {
	b.t.Helper()
	b.waitUntil(selector, fmt.Sprintf("one with %q", text), func(texts []string) bool {
		return slices.ContainsFunc(texts, func(s string) bool { return strings.Contains(s, text) })
	})
}

// seeExactly waits until the elements have these texts, in order.
func (b tab) seeExactly(selector string, want ...string) {
	b.t.Helper()
	b.waitUntil(selector, fmt.Sprintf("%q", want), func(texts []string) bool { return slices.Equal(texts, want) })
}

// click uses the mouse on the first element that contains the text.
func (b tab) click(selector, text string) {
	b.t.Helper()
	b.see(selector, text)
	at := run(b, chromedp.Evaluate[[2]float64](fmt.Sprintf(`{
		const e = %s.find(e => e.textContent.includes(%q));
		e.scrollIntoView({block: "center"});
		const box = e.getClientRects()[0];
		[box.x + box.width / 2, box.y + box.height / 2];
	}`, shown(selector), text)))
	b.do(chromedp.MouseClickXY(at[0], at[1]))
}

func control(key string) chromedp.Action[chromedp.Void] {
	return chromedp.KeyEvent(key, chromedp.KeyModifiers(chromedp.ModifierCtrl))
}

func (b tab) clearEditor() {
	b.t.Helper()
	b.click(".cm-content", "")
	b.do(control("a"), chromedp.KeyEvent(kb.Backspace))
}

// query pastes a query and runs it.
func (b tab) query(text string) {
	b.t.Helper()
	b.clearEditor()
	send(b, input.InsertText, input.InsertTextParams{Text: text})
	b.click("button", "Run")
}

func (b tab) back() {
	b.t.Helper()
	run(b, chromedp.Evaluate[any]("history.back()"))
}

// settle waits for three frames. The editor measures its lines again after a resize, which moves what is below it.
func (b tab) settle() {
	b.t.Helper()
	run(b, chromedp.Evaluate[any](`{
		const marks = document.body.dataset, after = n => n ? requestAnimationFrame(() => after(n - 1)) : marks.settled = "";
		delete marks.settled;
		after(3);
	}`))
	b.see("body[data-settled]", "")
}

// look checks that the view fits a wide window and a narrow one, and saves pictures if asked to.
func (b tab) look(name string) {
	b.t.Helper()
	for _, width := range []int64{390, 1360} {
		b.do(chromedp.EmulateViewport(width, 760))
		b.settle()
		if over := run(b, chromedp.Evaluate[int]("scrollTo(0, 0), document.documentElement.scrollWidth - innerWidth")); over > 0 {
			b.t.Errorf("%s is %d pixels too wide for a window of %d", name, over, width)
		}
		if *screenshots == "" {
			continue
		}
		for _, scheme := range []string{"dark", "light"} {
			send(b, emulation.SetEmulatedMedia, emulation.SetEmulatedMediaParams{Features: []*emulation.MediaFeature{{Name: "prefers-color-scheme", Value: scheme}}})
			file := filepath.Join(*screenshots, fmt.Sprintf("%s-%d-%s.png", name, width, scheme))
			if err := os.WriteFile(file, run(b, chromedp.FullScreenshot(100)), 0o644); err != nil {
				b.t.Fatal(err)
			}
		}
	}
}

func send[P, R any](b tab, command cdp.Command[P, R], parameters P) {
	b.t.Helper()
	if _, err := chromedp.Call(b.ctx, command, parameters); err != nil {
		b.t.Fatal(err)
	}
}
