package main

import (
	"context"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"

	"github.com/spf13/cobra"

	"github.com/zoprox/zoprox/internal/cli/exit"
	"github.com/zoprox/zoprox/internal/cli/runfile"
)

func checkLocksCommand(c console) *cobra.Command {
	var probe bool
	cmd := &cobra.Command{
		Use:   "check-locks FOLDER -- LAUNCHER [ARGS...]",
		Short: "Test whether several machines may tell a run in a shared folder",
		Long: `Hold a run's locks in FOLDER, and try to take them from another machine.

LAUNCHER starts a command there, as srun and ssh do. That machine must have
FOLDER and this zoprox under the same paths. The exit code is 0 only if the
locks kept it out. Otherwise tells from several machines can lose answers.`,
		Example: "  zoprox check-locks . -- srun --nodes 1\n  zoprox check-locks /scratch/tuning -- ssh node17",
		Args: func(cmd *cobra.Command, args []string) error {
			if probe && len(args) == 1 || cmd.ArgsLenAtDash() == 1 && len(args) > 1 {
				return nil
			}
			return errors.New("check-locks needs a folder, then --, then a way to reach another machine: zoprox check-locks . -- srun")
		},
		RunE: func(_ *cobra.Command, args []string) error {
			if probe {
				return c.probeLocks(args[0])
			}
			ctx, stop := exit.OnSignal()
			defer stop()
			return c.checkLocks(ctx, args[0], args[1:])
		},
	}
	cmd.Flags().BoolVar(&probe, "probe", false, "be the other machine")
	cmd.Flags().Lookup("probe").Hidden = true
	return cmd
}

// probeReport finds what probeLocks printed, among a launcher's own words.
var probeReport = regexp.MustCompile(`zoprox locks: held=(true|false) host=(\S+)`)

// probeLocks says whether the locks of the run at path are held, as seen from here.
func (c console) probeLocks(path string) error {
	host, err := os.Hostname()
	if err != nil {
		return err
	}
	release, _, err := runfile.Hold(path)
	held := errors.Is(err, runfile.ErrDriven)
	if err == nil {
		err = release()
	}
	if err != nil && !held {
		return err
	}
	_, err = fmt.Fprintf(c.out, "zoprox locks: held=%t host=%s\n", held, host)
	return err
}

func (c console) checkLocks(ctx context.Context, folder string, launcher []string) (err error) {
	self, noSelf := os.Executable()
	here, noHost := os.Hostname()
	folder, noFolder := filepath.Abs(folder)
	if err := errors.Join(noSelf, noHost, noFolder); err != nil {
		return err
	}
	scratch, err := os.MkdirTemp(folder, "zoprox-locks-")
	if err != nil {
		return err
	}
	defer func() { err = errors.Join(err, os.RemoveAll(scratch)) }()
	path := filepath.Join(scratch, "run.json")
	release, leased, err := runfile.Hold(path)
	if err != nil {
		return err
	}
	defer func() { err = errors.Join(err, release()) }()

	cmd := exec.CommandContext(ctx, launcher[0], append(launcher[1:], self, "check-locks", "--probe", path)...)
	cmd.Stderr = c.err
	out, err := cmd.Output()
	switch report := probeReport.FindStringSubmatch(string(out)); {
	case err != nil:
		return fmt.Errorf("nothing was tested, since %s failed: %w", launcher[0], err)
	case report == nil:
		return fmt.Errorf("nothing was tested, since %s did not run the command that it was given", launcher[0])
	case report[1] == "false":
		return fmt.Errorf("%s took a lock that %s holds in %s, so answers can be lost; tell from one machine only", report[2], here, folder)
	case report[2] == here:
		return fmt.Errorf("nothing was tested, since %s ran the command on this machine, %s", launcher[0], here)
	default:
		kind := ""
		if leased {
			kind = "; they are leases, as the file system has no flock"
		}
		_, err = fmt.Fprintf(c.out, "locks in %s hold between %s and %s%s\n", folder, here, report[2], kind)
		return err
	}
}
