package ingest

import (
	"fmt"
	"io"
	"os"
	"path/filepath"
	"slices"
	"unicode/utf8"

	"github.com/sprinkledb/sprinkle/host/internal/ingest/load"
	"github.com/sprinkledb/sprinkle/host/internal/ingest/syntax"
)

// mostRuleBytes bounds a file of rules, which every opening of the store reads.
const mostRuleBytes = 4 << 20

// readRules reads and tries the rules that were given, so that a fault in them shows before the data is read.
func (l *job) readRules() error {
	for _, in := range l.Rules {
		r := in.Reader
		if r == nil {
			f, err := os.Open(in.Path)
			if err != nil {
				return err
			}
			defer func() { _ = f.Close() }()
			r = f
		}
		text, err := io.ReadAll(io.LimitReader(r, mostRuleBytes+1))
		switch name := syntax.Printable(in.Path); {
		case err != nil:
			return err
		case len(text) > mostRuleBytes:
			return fmt.Errorf("%s: a file of rules may have at most %d MiB", name, mostRuleBytes>>20)
		case !utf8.Valid(text):
			return fmt.Errorf("%s: the rules are not UTF-8; save them as UTF-8", name)
		case len(text) > 0:
			l.meta.Rules = append(l.meta.Rules, load.RuleFile{Name: filepath.Base(in.Path), Text: string(text), Base: l.Base})
		}
	}
	if len(l.Rules) == 0 {
		return nil
	}
	_, err := l.ParseRules(l.meta.Rules)
	return err
}

// inheritRules takes on the rules of a store among the input, unless others were given.
func (l *job) inheritRules(s *load.Store) {
	for _, file := range s.Rules {
		switch known := slices.ContainsFunc(l.meta.Rules, func(f load.RuleFile) bool { return f.Text == file.Text && f.Base == file.Base }); {
		case known:
		case len(l.Rules) == 0:
			l.meta.Rules = append(l.meta.Rules, file)
		default:
			l.report.Warnings = append(l.report.Warnings, fmt.Sprintf("the rules that were given replace those that the store had from %s", syntax.Printable(file.Name)))
		}
	}
}

func (l *job) useRules() error {
	if len(l.meta.Rules) == 0 || l.folded != nil {
		return nil
	}
	rules, err := l.ParseRules(l.meta.Rules)
	if err != nil {
		return err
	}
	return l.builder.UseRules(rules, l.Memory)
}
