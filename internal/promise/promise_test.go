package promise

import (
	"slices"
	"testing"

	"github.com/spf13/cobra"
)

func TestAFlagMayComeButNotGo(t *testing.T) {
	with := func(flags ...string) []string {
		cmd := &cobra.Command{Use: "load"}
		for _, name := range flags {
			cmd.Flags().Bool(name, false, "")
		}
		return Commands(cmd)
	}
	const listing = "load\nload --force\n"
	if gone := missing(listing, with("force", "append")); gone != nil {
		t.Errorf("adding a flag loses %q", gone)
	}
	if gone := missing(listing, with("forced")); !slices.Equal(gone, []string{"load --force"}) {
		t.Errorf("renaming a flag loses %q", gone)
	}
}
