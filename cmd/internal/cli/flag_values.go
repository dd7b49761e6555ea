package cli

import (
	"errors"
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"
)

// A choice is a flag that takes one of a few words.
type choice[T ~string] struct {
	value *T
	words []string
}

// ChoiceFlag adds a flag that is checked as it is parsed, and that shells can complete.
func ChoiceFlag[T ~string](cmd *cobra.Command, value *T, name, usage string, words ...string) {
	cmd.Flags().Var(&choice[T]{value, words}, name, usage+": "+strings.Join(words, ", "))
	CompleteWith(cmd, name, words...)
}

func (c *choice[T]) Type() string   { return "WORD" }
func (c *choice[T]) String() string { return string(*c.value) }

func (c *choice[T]) Set(text string) error {
	word, err := Choose(text, c.words)
	if err == nil {
		*c.value = T(word)
	}
	return err
}

// Choose returns the word that text means. Case and punctuation don't matter, and a format may go by its long name.
func Choose(text string, words []string) (string, error) {
	plain := strings.NewReplacer("-", "", "/", "", "_", "", " ", "").Replace
	name := plain(strings.ToLower(text))
	short := map[string]string{
		"turtle": "ttl", "ntriples": "nt", "nquads": "nq", "rdf": "rdfxml", "owl": "rdfxml", "xml": "rdfxml", "json": "jsonld", "srj": "json", "srx": "xml",
	}[name]
	for _, name := range []string{name, short} {
		if i := slices.IndexFunc(words, func(word string) bool { return plain(word) == name }); i >= 0 {
			return words[i], nil
		}
	}
	return "", fmt.Errorf("choose from %s", strings.Join(words, ", "))
}

func CompleteWith(cmd *cobra.Command, flag string, words ...string) {
	if err := cmd.RegisterFlagCompletionFunc(flag, cobra.FixedCompletions(words, cobra.ShellCompDirectiveNoFileComp)); err != nil {
		panic(err) // the flag's name is misspelt
	}
}

// A count is a flag that takes a whole number within bounds.
type count struct {
	value    *int
	min, max int
}

// Count returns a flag that takes a whole number from least to most.
func Count(value *int, least, most int) pflag.Value { return &count{value, least, most} }

func (c *count) Type() string   { return "N" }
func (c *count) String() string { return strconv.Itoa(*c.value) }

func (c *count) Set(text string) error {
	n, err := strconv.Atoi(text)
	if err != nil || n < c.min || n > c.max {
		return fmt.Errorf("give a whole number from %d to %d", c.min, c.max)
	}
	*c.value = n
	return nil
}

// A Duration is a flag that takes a length of time. Zero means no limit.
type Duration time.Duration

func (d *Duration) Type() string { return "DURATION" }

func (d *Duration) String() string {
	if *d == 0 {
		return ""
	}
	return time.Duration(*d).String()
}

func (d *Duration) Set(text string) error {
	t, err := time.ParseDuration(text)
	if err != nil || t < 0 {
		return errors.New("give a time with its unit, such as 500ms, 30s or 5m")
	}
	*d = Duration(t)
	return nil
}

// A Size is a flag that takes a number of bytes. The unit is required, because a
// bare 512 is more likely a slip than a wish for 512 bytes.
type Size int64

func (s *Size) Type() string { return "SIZE" }

func (s *Size) String() string {
	if *s == 0 {
		return ""
	}
	return FormatBytes(int64(*s))
}

func (s *Size) Set(text string) error {
	text = strings.ToUpper(text)
	unit := strings.TrimLeft(text, "0123456789.")
	number, err := strconv.ParseFloat(strings.TrimSuffix(text, unit), 64)
	bytes := number * unitBytes(strings.TrimSpace(unit))
	if err != nil || bytes < 1 || bytes >= math.MaxInt64 {
		return errors.New("give a size with its unit, such as 512MiB or 8GB")
	}
	*s = Size(bytes)
	return nil
}

// unitBytes returns 0 for what is not a unit.
func unitBytes(unit string) float64 {
	if unit == "B" {
		return 1
	}
	for i, prefix := range []string{"K", "M", "G", "T"} {
		switch unit {
		case prefix, prefix + "IB":
			return math.Pow(1024, float64(i+1))
		case prefix + "B":
			return math.Pow(1000, float64(i+1))
		}
	}
	return 0
}

// A SpillSize is a Size that takes 0 for none, which the options spell as a negative number.
type SpillSize Size

func (s *SpillSize) Type() string   { return "SIZE" }
func (s *SpillSize) String() string { return (*Size)(s).String() }

func (s *SpillSize) Set(text string) error {
	if text == "0" {
		*s = -1
		return nil
	}
	return (*Size)(s).Set(text)
}
