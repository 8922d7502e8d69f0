// Papers repeats the experiments of the five papers behind zoprox, with Auto beside
// their methods. It writes tables and figures, and says which of their claims hold.
//
//	go run ./examples/papers NAME|all [-data DIR] [-images DIR] [-out DIR] [-full]
//
// Each experiment has a file here, and docs/internals/papers.md has the results.
package main

import (
	"cmp"
	"errors"
	"flag"
	"fmt"
	"io"
	"os"
	"slices"

	"github.com/zoprox/zoprox/examples/papers/internal/lab"
	"github.com/zoprox/zoprox/internal/suggest"
)

func main() { os.Exit(command(os.Args[1:], os.Stdout, os.Stderr)) }

// A bench is what an experiment works with.
type bench struct {
	*lab.Lab
	data, images string // folders
	full         bool
}

type experiment struct {
	name, about string
	run         func(bench) error
}

var experiments = []experiment{
	{"ipzopm", "IPZOPM against ZOPG (Liu, Wang, Xiao and Liu)", sized(ipzopm, ipzopmDefault, ipzopmFull)},
	{"zopn", "ZOPN against four proximal gradient methods, each at its best step", sized(zopn, zopnDefault, zopnFull)},
	{"hessian", "ZOPN's Table 2: BFGS against the lazy Hessian", sized(hessian, hessianSizes, hessianSizes)},
	{"randomsearch", "RS and RSc on least squares (Farzin and Shames)", sized(randomSearch, searchDefault, searchFull)},
	{"phase", "Z-ProxSG on phase retrieval (Pougkakiotis and Kalogerias)", sized(phase, phaseSizes, phaseSizes)},
	{"padmm", "tuned penalties of a proximal ADMM, out of sample (the same paper)", sized(padmm, padmmDefault, padmmFull)},
	{"variance", "RSPGF against ZO-ProxSVRG and ZO-ProxSAGA (Huang et al.)", sized(variance, varianceDefault, varianceFull)},
	{"robustness", "one perturbation for ten images (the same paper)", sized(robustness, robustnessDefault, robustnessFull)},
}

// sized runs an experiment at the size that -full chooses.
func sized[S any](run func(bench, S) error, usual, full S) func(bench) error {
	return func(b bench) error {
		if b.full {
			return run(b, full)
		}
		return run(b, usual)
	}
}

// command returns the exit status: 1 for an error and 2 for bad arguments. A claim
// that does not hold is a result, not an error.
func command(args []string, stdout, stderr io.Writer) int {
	var b bench
	flags := flag.NewFlagSet("papers", flag.ContinueOnError)
	flags.SetOutput(io.Discard)
	flags.StringVar(&b.data, "data", cmp.Or(os.Getenv("ZOPROX_DATA"), "data"), "the `folder` of LIBSVM files; ZOPROX_DATA sets the default")
	flags.StringVar(&b.images, "images", "/usr/share/datasets/fashion-mnist", "the `folder` of IDX files, named as MNIST's are")
	flags.BoolVar(&b.full, "full", false, "use the papers' sizes, which takes many hours")
	out := flags.String("out", "out", "the `folder` for tables and figures")

	chosen, err := parse(flags, args)
	if errors.Is(err, flag.ErrHelp) {
		usage(flags, stdout)
		return 0
	}
	if err != nil {
		fmt.Fprintf(stderr, "papers: %v\n\n", err)
		usage(flags, stderr)
		return 2
	}
	if err := os.MkdirAll(*out, 0o777); err != nil {
		fmt.Fprintln(stderr, "papers: -out:", err)
		return 1
	}
	status := 0
	for _, e := range chosen {
		b.Lab = lab.New(e.name, *out, stdout, stderr)
		b.Printf("== %s: %s", e.name, e.about)
		err := e.run(b)
		if err == nil {
			err = b.Report()
		}
		b.Printf("")
		if err != nil { // one damaged file need not cost the other experiments
			fmt.Fprintf(stderr, "papers: %s: %v\n", e.name, err)
			status = 1
		}
	}
	return status
}

// parse returns the experiments that args name, before, among or after the flags.
func parse(flags *flag.FlagSet, args []string) ([]experiment, error) {
	names := []string{"all"}
	for _, e := range experiments {
		names = append(names, e.name)
	}
	var chosen []experiment
	for ; ; args = flags.Args()[1:] {
		if err := flags.Parse(args); err != nil {
			return nil, err
		}
		if flags.NArg() == 0 {
			break
		}
		switch i := slices.Index(names, flags.Arg(0)); i {
		case -1:
			return nil, fmt.Errorf("there is no experiment %q; %s", flags.Arg(0), suggest.Hint(flags.Arg(0), names))
		case 0:
			chosen = append(chosen, experiments...)
		default:
			chosen = append(chosen, experiments[i-1])
		}
	}
	if len(chosen) == 0 {
		return nil, errors.New("name an experiment, or all")
	}
	// A mistyped folder must not pass for data that the user has not fetched.
	var err error
	flags.Visit(func(f *flag.Flag) {
		if f.Name == "data" || f.Name == "images" {
			if _, failure := os.ReadDir(f.Value.String()); failure != nil {
				err = fmt.Errorf("-%s: %w", f.Name, failure)
			}
		}
	})
	return chosen, err
}

func usage(flags *flag.FlagSet, w io.Writer) {
	fmt.Fprint(w, "usage: papers NAME|all [-data DIR] [-images DIR] [-out DIR] [-full]\n\n")
	for _, e := range experiments {
		fmt.Fprintf(w, "  %-13s %s\n", e.name, e.about)
	}
	fmt.Fprintln(w)
	flags.SetOutput(w)
	flags.PrintDefaults()
}
