package source

import (
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strconv"
	"strings"
	"testing"

	"github.com/sprinkledb/sprinkle/internal/need"
)

// hog needs more registers than any card has, which shows that a spill would be seen.
const hog = `__kernel void hog(__global uint *p, uint n) {
  uint v[280];
  #pragma unroll
  for (int i = 0; i < 280; i++) v[i] = p[i * n + get_global_id(0)];
  for (uint k = 0; k < n; k++) {
    #pragma unroll
    for (int i = 0; i < 280; i++) v[i] *= v[(i + 7) % 280];
  }
  #pragma unroll
  for (int i = 0; i < 280; i++) p[i * n + get_global_id(0)] = v[i];
}`

// compile runs a compiler on a program, which it finds in all.cl, and returns what it printed.
func compile(t *testing.T, program, compiler string, args ...string) string {
	t.Helper()
	need.Long(t)
	if _, err := exec.LookPath(compiler); err != nil {
		need.Missing(t, compiler+" is not installed")
	}
	cmd := exec.CommandContext(t.Context(), compiler, args...)
	cmd.Dir = t.TempDir()
	if err := os.WriteFile(filepath.Join(cmd.Dir, "all.cl"), []byte(program), 0o600); err != nil {
		t.Fatal(err)
	}
	output, err := cmd.CombinedOutput()
	if err != nil {
		t.Fatalf("%v\n%.4000s", err, output)
	}
	return string(output)
}

func TestIntelsCompilerSpillsNothing(t *testing.T) {
	spills := func(program, device string) []string {
		output := compile(t, program, "ocloc", "compile", "-file", "all.cl", "-device", device, "-options", "-cl-std=CL1.2")
		if !strings.Contains(output, "Build succeeded") {
			t.Fatalf("%s: %s", device, output)
		}
		return regexp.MustCompile(`.*spilled.*`).FindAllString(output, -1)
	}
	// A laptop's graphics, a desktop card and a server's.
	for _, device := range []string{"tgllp", "dg2", "pvc"} {
		if found := spills(Kernels().OpenCL, device); found != nil {
			t.Errorf("%s: %q", device, found)
		}
	}
	if spills(hog, "tgllp") == nil {
		t.Error("a kernel that must spill was not reported")
	}
}

func TestAMDsCompilerSpillsNothing(t *testing.T) {
	need.Long(t)
	folders, _ := filepath.Glob("/usr/lib/*/amdgcn/bitcode")
	if folders == nil {
		need.Missing(t, "rocm-device-libs is not installed")
	}
	args := strings.Fields("-x cl -cl-std=CL1.2 -target amdgcn-amd-amdhsa -mcpu=gfx1030 -nogpulib -O3 -S -o - all.cl")
	for library := range strings.FieldsSeq(`opencl ocml ockl oclc_abi_version_400 oclc_isa_version_1030 oclc_correctly_rounded_sqrt_off
		oclc_daz_opt_off oclc_finite_only_off oclc_unsafe_math_off oclc_wavefrontsize64_off`) {
		args = append(args, "-Xclang", "-mlink-builtin-bitcode", "-Xclang", filepath.Join(folders[0], library+".bc"))
	}
	// most returns the largest value of a field in the kernels' metadata.
	most := func(assembly, field string, kernels int) (largest int) {
		found := regexp.MustCompile(`\.`+field+`: +(\d+)`).FindAllStringSubmatch(assembly, -1)
		if len(found) != kernels {
			t.Fatalf("%s is given for %d of %d kernels", field, len(found), kernels)
		}
		for _, m := range found {
			n, _ := strconv.Atoi(m[1])
			largest = max(largest, n)
		}
		return largest
	}
	assembly, kernels := compile(t, Kernels().OpenCL, "clang-15", args...), len(Kernels().Names())
	// OpenCL 1.2 promises a work-group 32 KiB of local memory.
	for field, limit := range map[string]int{"vgpr_spill_count": 0, "sgpr_spill_count": 0, "private_segment_fixed_size": 0, "group_segment_fixed_size": 32 << 10} {
		if n := most(assembly, field, kernels); n > limit {
			t.Errorf("a kernel's %s is %d, over %d", field, n, limit)
		}
	}
	t.Logf("at most %d vector registers", most(assembly, "vgpr_count", kernels))
	if most(compile(t, hog, "clang-15", args...), "vgpr_spill_count", 1) == 0 {
		t.Error("a kernel that must spill was not reported")
	}
}
