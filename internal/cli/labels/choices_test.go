package labels_test

import (
	"fmt"
	"strings"
	"testing"

	"github.com/zoprox/zoprox/asktell"
	"github.com/zoprox/zoprox/internal/cli/labels"
)

func TestACellIsForgivenWhereItCanMeanOnlyOneName(t *testing.T) {
	p := &asktell.Problem{Choices: []asktell.Choices{{Names: []string{"Co", "CO", "jacobi sor", "1e3", "true"}, Dropped: []string{"old"}}}}
	for cell, want := range map[string]string{
		"CO": "1", " Co ": "0", "co": `could be "Co" or "CO"`, "Jacobi  SOR": "2", "1.00E+03": "3", "TRUE": "4", "old": "5",
		"jacobi": `did you mean "jacobi sor"?`, "0": "not among the choices",
	} {
		x, err := labels.ParseChoice(p, 0, cell)
		if err == nil && fmt.Sprint(x) != want || err != nil && (len(want) == 1 || !strings.Contains(err.Error(), want)) {
			t.Errorf("%q gives %v and %v, want %s", cell, x, err, want)
		}
	}
}
