package main

import (
	"context"
	"fmt"
	"maps"
	"math"
	"slices"
	"strings"

	"github.com/sprinkledb/sprinkle/cmd/internal/cli"
	"github.com/sprinkledb/sprinkle/host"
	"github.com/sprinkledb/sprinkle/host/rdf"
)

// A shellCommand is a line that starts with a dot. It needs an argument if it names one.
type shellCommand struct {
	name, argument, help string
	run                  func(s *shell, ctx context.Context, argument string) error
}

func shellCommands() []shellCommand {
	return []shellCommand{
		{".explain", "on|off", "show every query's plan; for one, put EXPLAIN before it", func(s *shell, _ context.Context, word string) error {
			return setSwitch(&s.options.Explain, word)
		}},
		{".format", "FORMAT", "write results as table, csv, json, ttl and so on", func(s *shell, _ context.Context, word string) error {
			format, err := cli.Choose(word, resultFormats())
			if err == nil {
				s.output.format = host.Format(format)
			}
			return err
		}},
		{".help", "", "show this", (*shell).help},
		{".info", "", "count the triples, terms and predicates", func(s *shell, _ context.Context, _ string) error { return s.info(s.store, false) }},
		{".once", "FILE", "write the next result to FILE, in the format of its name", func(s *shell, _ context.Context, path string) error {
			s.output.path = unwrap(unwrap(path, `"`, `"`), "'", "'")
			return nil
		}},
		{".prefixes", "", "list the prefixes that need no declaration", (*shell).listPrefixes},
		{".quit", "", "leave, as Ctrl-D does", func(*shell, context.Context, string) error { return errQuit }},
		{".rows", "N", "show N rows of a table, or with 0 all of it, uncut", func(s *shell, _ context.Context, n string) error {
			return cli.Count(&s.output.maxRows, 0, math.MaxInt32).Set(n)
		}},
		{".timer", "on|off", "time the results that are not tables, too", func(s *shell, _ context.Context, word string) error {
			return setSwitch(&s.output.timed, word)
		}},
		{".why", "S P O", "show how a triple follows from the asserted ones", (*shell).why},
	}
}

func (s *shell) command(ctx context.Context, line string) error {
	word := strings.Fields(line)[0]
	name, argument := "."+strings.ToLower(strings.TrimPrefix(word, ".")), strings.TrimSpace(line[len(word):])
	if name == ".exit" {
		name = ".quit"
	}
	for _, c := range shellCommands() {
		switch {
		case c.name != name:
		case (c.argument == "") != (argument == ""):
			return fmt.Errorf("write it as %s", strings.TrimSpace(c.name+" "+c.argument))
		default:
			return c.run(s, ctx, argument)
		}
	}
	return fmt.Errorf("unknown command %.40q; .help lists them", word)
}

func setSwitch(on *bool, word string) error {
	word, err := cli.Choose(word, []string{"on", "off"})
	if err == nil {
		*on = word == "on"
	}
	return err
}

func (s *shell) help(context.Context, string) error {
	s.Stdout.Printf("A statement ends with a semicolon. Its PREFIX and BASE stay for later ones.\n\n")
	for _, c := range shellCommands() {
		s.Stdout.Printf("%-17s%s\n", c.name+" "+c.argument, c.help)
	}
	s.Stdout.Printf(`
Tab              complete a keyword, variable, prefix or IRI
Up, Down         move through the statement's lines, and then the history
Ctrl-R           search the history
Alt-Enter        start a line without running anything
Ctrl-C           stop the query, or drop what is typed
`)
	return nil
}

// prefixes returns those that a statement may use undeclared.
func (s *shell) prefixes(info *host.Info) map[string]string {
	return overlaid(prefixesOf(info), s.options.Prefixes)
}

func (s *shell) listPrefixes(context.Context, string) error {
	info, err := s.store.Info()
	if err != nil {
		return err
	}
	prefixes := s.prefixes(info)
	for _, name := range slices.Sorted(maps.Keys(prefixes)) {
		s.Stdout.Printf("PREFIX %s: %s\n", name, rdf.IRI(prefixes[name]))
	}
	return nil
}

func (s *shell) why(ctx context.Context, triple string) error {
	explanation, err := s.store.Why(ctx, triple, host.WhyOptions{Prefixes: s.options.Prefixes})
	if err == nil {
		s.Stdout.Printf("%s", explanation)
	}
	return err
}
