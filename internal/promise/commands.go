package promise

import (
	"github.com/spf13/cobra"
	"github.com/spf13/pflag"
)

// Commands lists a command and those under it, with their flags and the words that these take.
// Hidden flags are left out: they are there only to be refused with a reason.
func Commands(cmd *cobra.Command) []string {
	path := cmd.CommandPath()
	lines := []string{path}
	add := func(f *pflag.Flag) {
		if f.Hidden {
			return
		}
		flag := path + " --" + f.Name
		if f.NoOptDefVal != "" {
			lines = append(lines, flag)
		} else {
			lines = append(lines, flag+" VALUE")
		}
		if f.Shorthand != "" {
			lines = append(lines, flag+" is also -"+f.Shorthand)
		}
		if _, ok := f.Value.(pflag.SliceValue); ok {
			lines = append(lines, flag+" may be repeated")
		}
		if complete, ok := cmd.GetFlagCompletionFunc(f.Name); ok {
			words, _ := complete(cmd, nil, "")
			for _, word := range words {
				lines = append(lines, flag+" "+word)
			}
		}
	}
	cmd.InitDefaultVersionFlag()
	cmd.LocalFlags().VisitAll(add)
	cmd.InheritedFlags().VisitAll(add)
	for _, sub := range cmd.Commands() {
		lines = append(lines, Commands(sub)...)
	}
	return lines
}
