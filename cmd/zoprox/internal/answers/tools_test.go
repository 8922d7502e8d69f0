package answers

import (
	"fmt"
	"strings"
	"testing"

	"github.com/zoprox/zoprox/asktell"
)

// earlier describes what --from makes of a table: a line for each evaluation and note, or the error.
func earlier(p asktell.Problem, table string, flags ...string) string {
	evaluations, report, err := Evaluations([]byte(table), p, flags)
	if err != nil {
		return err.Error()
	}
	var lines []string
	for _, e := range evaluations {
		lines = append(lines, strings.ReplaceAll(fmt.Sprint(e.X, e.Value, e.Residuals, e.Constraints), " []", ""))
	}
	return strings.Join(append(lines, report.Notes()...), "\n")
}

func plane(names ...string) asktell.Problem {
	return asktell.Problem{X0: make([]float64, len(names)), Names: names}
}

type tableCase struct {
	problem     asktell.Problem
	table, want string // a want that begins with ! is part of an error
	flags       []string
}

func checkTables(t *testing.T, cases map[string]tableCase) {
	t.Helper()
	for name, c := range cases {
		got := earlier(c.problem, c.table, c.flags...)
		if part, fails := strings.CutPrefix(c.want, "!"); fails && !strings.Contains(got, part) || !fails && got != c.want {
			t.Errorf("%s: got\n%s\nwant\n%s", name, got, c.want)
		}
	}
}

// The layout is that of Optuna 5.1's trials_dataframe().to_csv().
const optuna = `,number,value,datetime_start,datetime_complete,duration,params_c,params_duration,user_attrs_mem,state
0,0,0.98,2026-03-02 09:18:47.823240,2026-03-02 09:18:47.825786,0 days 00:00:00.002546,0.005,3.0,11,COMPLETE
1,1,-5.0,2026-03-02 09:18:47.826383,2026-03-02 09:18:47.826639,0 days 00:00:00.000256,7.4,1.0,12,PRUNED
2,2,,2026-03-02 09:18:47.826906,2026-03-02 09:18:47.827110,0 days 00:00:00.000204,0.01,2.0,,FAIL
3,3,,2026-03-02 09:18:47.827667,2026-03-02 09:18:47.827714,0 days 00:00:00.000047,0.3,,,FAIL
4,4,,2026-03-02 09:18:47.827744,,,0.5,,,RUNNING
5,5,,,,,,,,WAITING
`

func TestOptuna(t *testing.T) {
	const skipped = "trials skipped, as they are not complete: 4 (1 FAIL before every variable was chosen, 1 PRUNED, 1 RUNNING, 1 WAITING)"
	const two = ",number,values_mass,values_cost,params_c,state\n0,0,5,6,0.5,COMPLETE\n"
	limited, costly := plane("c", "duration"), plane("c")
	limited.Constraints, costly.Constraints = []asktell.Constraint{{Name: "mem"}}, []asktell.Constraint{{Name: "cost"}}
	checkTables(t, map[string]tableCase{
		"as written":         {problem: plane("c", "duration"), table: optuna, want: "[0.005 3] 0.98\n[0.01 2] NaN\n" + skipped},
		"with an attribute":  {problem: limited, table: optuna, want: "[0.005 3] 0.98 [11]\n[0.01 2] NaN\n" + skipped},
		"prefixes removed":   {problem: plane("c"), table: "value,c,state\n1,2,COMPLETE\n-5,3,TrialState.PRUNED", want: "[2] 1\ntrials skipped, as they are not complete: 1 (1 PRUNED)"},
		"a state of matter":  {problem: plane("c"), table: "value,c,state\n1,2,liquid\n3,4,", want: "[2] 1\n[4] 3"},
		"a prefix in a name": {problem: plane("params_c"), table: "value,params_c,note\n1,2,x", want: "[2] 1"},
		"a variable's label": {problem: plane("value", "state"), table: "value,params_value,params_state,state\n1,2,3,COMPLETE", want: "[2 3] 1"},
		"a named metric": {problem: plane("c"), table: "value_loss,params_c,params_d,state\n1,2,3,COMPLETE",
			want: "[2] 1\nthe value is the column \"value_loss\"\nwarning: columns left out, which the spec does not have: params_d"},
		"two objectives":     {problem: plane("c"), table: two, want: "!give --column value=COLUMN, and choose from values_mass, values_cost"},
		"one of them":        {plane("c"), two, "[0.5] 6\nwarning: columns left out, which the spec does not have: values_mass", []string{"value=values_cost"}},
		"one as a limit":     {problem: costly, table: two, want: "[0.5] 5 [6]\nthe value is the column \"values_mass\""},
		"a missing variable": {problem: plane("C1"), table: two, want: `!line 1: the header has no column for the variable "C1"; to use another, give --column C1=COLUMN`},
	})
}

func TestDakotaAndAx(t *testing.T) {
	const dakota = `%eval_id interface             x1             x2         obj_fn nln_ineq_con_1 
1            NO_ID            0.9            1.1         0.0002           0.26 
2            NO_ID          1.125             -2            nan            nan 
`
	const ax = `,trial_index,arm_name,trial_status,generation_node,loss,x1,x2
0,0,0_0,COMPLETED,Sobol,4.5,1,2
1,1,1_0,EARLY_STOPPED,Sobol,0.1,2,2
2,2,2_0,FAILED,MBM,,3,2
3,3,3_0,ABANDONED,MBM,,4,2
`
	two := asktell.Problem{X0: []float64{0, 0}}
	limited, fit := two, two
	limited.Constraints, fit.Residuals = []asktell.Constraint{{Name: "stress"}}, 2
	checkTables(t, map[string]tableCase{
		"Dakota":          {problem: limited, table: dakota + dakota[:150], want: "!line 5: the row has 5 cells, but the header has 6"},
		"two joined":      {problem: limited, table: dakota + dakota, want: strings.Repeat("[0.9 1.1] 0.0002 [0.26]\n[1.125 -2] NaN\n", 2) + `the value is the column "obj_fn"`},
		"with tabs":       {problem: two, table: "%eval_id interface\t x1\t x2 lift\n1\tNO_ID\t1 2 3", want: "[1 2] 3\nthe value is the column \"lift\""},
		"two responses":   {problem: two, table: "%eval_id x1 x2 lift drag\n1 1 2 3 4", want: "!choose from lift, drag"},
		"least squares":   {problem: fit, table: "%eval_id x1 x2 least_sq_term_1 least_sq_term_2\n1 1 2 3 4", want: "[1 2] 0 [3 4]"},
		"NumPy's savetxt": {problem: two, table: "# x1 x2 value\n1e+00 2e+00 3e+00", want: "[1 2] 3"},
		"Ax": {problem: two, table: ax,
			want: "[1 2] 4.5\n[3 2] NaN\nthe value is the column \"loss\"\ntrials skipped, as they are not complete: 2 (1 ABANDONED, 1 EARLY_STOPPED)"},
	})
}

func TestAssignedColumns(t *testing.T) {
	const sheet = "Enter a value for each T, please\nTemp (°C);T;Yield=%;value;Status\n20;9;1,5;7;ok.\n30;9;0;7;Error\n40;9;1;7;redo\n"
	p := plane("T")
	checkTables(t, map[string]tableCase{
		"all":           {p, sheet, "[20] 1.5\n[30] NaN\ntrials skipped, as they are not complete: 1 (1 REDO)", []string{"T=Temp (°C)", "value=yield=%", "state=Status"}},
		"swapped":       {p, "T,value\n1,2", "[2] 1", []string{"T=value", "value=T"}},
		"no column":     {p, "T,yield\n1,2", `!--column names "yild", which the header lacks; did you mean "yield"?`, []string{"value=yild"}},
		"no such name":  {p, sheet, `!the run has nothing called "valeu"; did you mean "value"?`, []string{"valeu=T"}},
		"no sign":       {p, sheet, "!write NAME=COLUMN", []string{"yield"}},
		"twice":         {p, sheet, "!another --column has", []string{"T=T", "value=T"}},
		"not for JSON":  {p, `{"T": 1, "value": 2}`, "!serves only a table", []string{"T=t"}},
		"none is given": {p, "T,yield\n1,2", `!no column for "value"; to use another, give --column value=COLUMN, and choose from yield`, nil},
	})
}

func TestRowsOfStatisticsAreNoEvaluations(t *testing.T) {
	const rows, taken = "1,2,30\n2,4,50\n", "[2] 30\n[4] 50"
	skips := func(n int, labels string) string {
		return fmt.Sprintf("%s\nwarning: rows skipped as statistics of the others: %d (%s); if one is an evaluation, give it another label", taken, n, labels)
	}
	p := plane("T")
	checkTables(t, map[string]tableCase{
		"at the end":          {problem: p, table: "Run,T,value\n" + rows + ",,\nAverage,3,40\nStDev,1.4,14", want: skips(2, `"Average" on line 5, "StDev" on line 6`)},
		"unknown ones follow": {problem: p, table: "Run,T,value\n" + rows + "Mean (n=2):,3,40\n25%,2.5,35", want: skips(2, `"Mean (n=2):" on line 4, "25%" on line 5`)},
		"between named runs":  {problem: p, table: "Run,T,value\nA,2,30\nStd. Dev.,0,0\nB,4,50", want: skips(1, `"Std. Dev." on line 3`)},
		"in a variable":       {problem: p, table: "Run,T,value\n" + rows + ",Mittelwert,40", want: skips(1, `"Mittelwert" on line 4`)},
		"in the last column":  {problem: p, table: "T,value,note\n2,30\n4,50\n2,30,MIN", want: skips(1, `"MIN" on line 4`)},
		"a setting":           {problem: p, table: "pooling,T,value\nmax,2,30\nmean,4,50", want: taken},
		"a remark":            {problem: p, table: "note,T,value\naverage foam,2,30\n,4,50", want: taken},
	})
	if set, err := Parse([]byte("id,value,note\n1,30,max\n2,50,\nAverage,40"), p); err != nil || describe(set) != "2:1=30 3:2=50" {
		t.Errorf("with ids: %s, %v", describe(set), err)
	}
}

func TestNamedChoices(t *testing.T) {
	p := plane("kernel", "degree", "shrink")
	p.X0[1] = 3
	p.Choices = []asktell.Choices{{Names: []string{"rbf", "poly", "=A1", "1e3", "a,b", "'t", "None", "max"}}, {}, {Booleans: []bool{true, false}}}
	p.When = [][]asktell.Condition{nil, {{Variable: 0, Among: []float64{1}}}, nil}
	const head = "kernel,degree,shrink,value\n"
	checkTables(t, map[string]tableCase{
		"as people write": {problem: p, table: head + " Poly ,2,TRUE,1\nrbf,,False,2\nrbf,N/A,true,3\nmax,9,true,4", want: "[1 2 0] 1\n[0 3 1] 2\n[0 3 0] 3\n[7 3 0] 4"},
		"odd names": {problem: p, table: head + "'=A1,,true,1\n=A1,,true,2\n1e3,,true,3\n\"a,b\",,true,4\n''t,,true,5\n't,,true,6",
			want: "[2 3 0] 1\n[2 3 0] 2\n[3 3 0] 3\n[4 3 0] 4\n[5 3 0] 5\n[5 3 0] 6"},
		"Optuna": {problem: p, table: "value,params_kernel,params_shrink,state\n1,rbf,True,COMPLETE\n2,,False,COMPLETE\n,poly,True,FAIL",
			want: "[0 3 0] 1\n[6 3 1] 2\ntrials skipped, as they are not complete: 1 (1 FAIL before every variable was chosen)"},
		"JSON": {problem: p, table: `{"kernel": "1e3", "shrink": false, "value": 1} {"named": {"kernel": "poly", "degree": 2}, "x": [0, 3, 0], "value": 2}`,
			want: "[3 3 1] 1\n[1 2 0] 2"},
		"a slip in JSON":   {problem: p, table: `{"named": {"kernel": "pily"}, "value": 1}`, want: `!did you mean "poly"?`},
		"a slip":           {problem: p, table: head + "pily,2,true,1", want: `!line 2: column "kernel": "pily" is not among the choices; did you mean "poly"?`},
		"an index":         {problem: p, table: head + "1,2,true,1", want: `!"1" is not among the choices`},
		"one that matters": {problem: p, table: head + "poly,,true,1", want: `!the variable "degree" is not given`},
		"one that decides": {problem: p, table: head + ",2,true,1", want: `!the variable "kernel" is not given`},
	})
}
