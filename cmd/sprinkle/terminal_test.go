//go:build unix

package main

import (
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"testing"
	"time"

	"github.com/sprinkledb/sprinkle/internal/need"
)

// A terminal is a tmux server of the test's own, with one window of 60 by 16.
type terminal struct {
	t      *testing.T
	socket string
}

// openTerminal runs a line of sh, in which sprinkle is the command.
func openTerminal(t *testing.T, history, line string) terminal {
	if _, err := exec.LookPath("tmux"); err != nil {
		need.Missing(t, "needs tmux")
	}
	dir, err := os.MkdirTemp("", "tmux") // a test's own folder may be too long for a socket
	must(t, err)
	term := terminal{t, filepath.Join(dir, "socket")}
	term.tmux("-f", os.DevNull, "new-session", "-d", "-x", "60", "-y", "16", "env", "SPRINKLE_TEST_MAIN=1", historyVariable+"="+history,
		"sh", "-c", `trap : INT; sprinkle() { "$0" "$@"; }; `+line+`; echo "exit $?"; read -r line; echo "read $line"; read -r line`, os.Args[0])
	t.Cleanup(func() {
		term.tmux("kill-server")
		must(t, os.RemoveAll(dir))
	})
	return term
}

func (term terminal) tmux(args ...string) string {
	term.t.Helper()
	output, err := exec.Command("tmux", append([]string{"-u", "-S", term.socket}, args...)...).CombinedOutput()
	if err != nil {
		term.t.Fatalf("tmux %q: %v\n%s", args, err, output)
	}
	return string(output)
}

// press sends keys by tmux's names for them, and anything else as text.
func (term terminal) press(keys ...string) terminal {
	for i, key := range keys {
		if start, ok := strings.CutSuffix(key, ";"); ok {
			keys[i] = start + `\;` // or it would end tmux's own command
		}
	}
	term.tmux(append([]string{"send-keys"}, keys...)...)
	return term
}

// shows waits for the screen to end in some text, in which * stands for any part of a line.
func (term terminal) shows(ending string) terminal {
	term.t.Helper()
	pattern := regexp.MustCompile(strings.ReplaceAll(regexp.QuoteMeta(ending), `\*`, ".*") + `\s*$`)
	for deadline := time.Now().Add(90 * time.Second); ; time.Sleep(20 * time.Millisecond) {
		screen := term.tmux("capture-pane", "-p")
		if pattern.MatchString(screen) {
			return term
		}
		if time.Now().After(deadline) {
			term.t.Fatalf("the screen shows\n%s\nand should end in\n%s", screen, ending)
		}
	}
}

func TestTheShellInATerminal(t *testing.T) {
	history := filepath.Join(t.TempDir(), "history")
	term := openTerminal(t, history, "sprinkle shell --reason rdfs -d "+sample).shows(".help\nsparql>")

	// Completion, and a mended first line.
	term.press("sel", "Tab", " ?plant {", "Enter", ":Io :orb", "Tab").shows("sparql> select ?plant {\n   ...> :Io :orbit\n:orbited  :orbits")
	term.press("Tab", "Tab")
	term.press(" ?planet };", "Up", "End", "Left", "Left", "Left", "e", "Enter")
	term.shows("sparql> select ?planet {\n   ...> :Io :orbits ?planet };\n?planet\n--------\n:Jupiter\n(1 row, *s)\nsparql>")
	term.press("ASK { :Ma", "Tab").shows("sparql> ASK { :Mar*\n*:Mars*")
	term.press("C-c").shows("sparql> ASK { :Mar*\nsparql>")

	// Ctrl-C stops only the query, and the rest of its line.
	term.press(endlessQuery+"; ASK {};", "Enter").shows("running  *s  * rows")
	term.press("C-c").shows("error: interrupted\nsparql>")

	// Wide characters wrap and go whole, and the terminal obeys none in a result.
	wide := strings.Repeat("語", 30)
	term.press(`SELECT ("\u001B[2J`+wide+"e\u0301", "BSpace", `" AS ?x) (1 AS ?y) {};`, "Enter")
	term.shows("sparql> SELECT (\"\\u001B[2J" + wide[:3*16] + "\n        " + wide[3*16:] + "\" AS ?x) (1 AS ?y) {};\n?x*?y\n-*\n\"\\u001B[2J" + wide[:3*22] + "…   1\n(1 row, *)\nsparql>")

	// A paste that is taller than the screen completes nothing, and waits for Enter.
	term.tmux("set-buffer", "ASK {"+strings.Repeat("\n?s\t?p\t?o .", 20)+" };\n")
	term.tmux("paste-buffer", "-p")
	term.shows("   ...> ?s  ?p  ?o . };\n   ...>").press("Enter").shows("true\n(*s)\nsparql>")

	// The terminal is left as it was found, and the history outlasts the session.
	term.press("C-d").shows("exit 0").press("ab", "BSpace", "Enter").shows("a\nread a")
	term = openTerminal(t, history, "sprinkle shell --reason rdfs -d "+sample).shows("sparql>")
	term.press("C-r", "PLANET").shows("sparql> select ?planet {\n   ...> :Io :orbits ?planet };\nsearch: PLANET")
	term.press("Enter").shows(":Jupiter\n(1 row, *)\nsparql>").press("Up").shows("sparql> select ?planet {\n   ...> :Io :orbits ?planet };")
}

func TestATerminalGetsTheEndsOfALongResultAndAPipeAllOfIt(t *testing.T) {
	const query = "sprinkle query -d " + sample + " --max-rows 2 --format table 'SELECT ?n { VALUES ?n { 1 2 3 4 } } ORDER BY ?n'"
	openTerminal(t, "", query+"; "+query+" | cat").shows("?n\n--\n1\n…\n4\n(4 rows, 2 shown, *s)\n?n\n--\n1\n2\n3\n4\n(4 rows)\nexit 0")
}
