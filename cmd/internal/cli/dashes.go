package cli

import (
	"fmt"
	"strings"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"
)

// checkDashes refuses a long flag that has one dash, and returns the command that it was given to.
// The parser would take -format for -f ormat, and -output for a file named "utput".
func checkDashes(root *cobra.Command, args []string) (*cobra.Command, error) {
	cmd, _, unknown := root.Find(args)
	if unknown != nil {
		args = nil // cobra has a better message, or is asked to complete the line
	}
	cmd.InheritedFlags() // which adds them to cmd.Flags
	flags := cmd.Flags()
	for i := 0; i < len(args) && args[i] != "--"; i++ {
		name, isFlag := strings.CutPrefix(args[i], "-")
		var flag *pflag.Flag
		switch long, _, _ := strings.Cut(name, "="); {
		case !isFlag:
		case len(name) == 1:
			flag = flags.ShorthandLookup(name)
		case len(long) > 1 && flags.Lookup(long) != nil:
			return cmd, fmt.Errorf("-%s needs two dashes: --%[1]s", long)
		case strings.HasPrefix(name, "-"):
			flag = flags.Lookup(name[1:])
		}
		if flag != nil && flag.NoOptDefVal == "" {
			i++ // its value may look like anything
		}
	}
	return cmd, nil
}
