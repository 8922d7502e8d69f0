# A knapsack with several capacities, drawn from glpsol's --seed. An item's worth follows its
# weights, which leaves branch and bound some work to do.
param items := 36;
param capacities := 4;
param weight{1..capacities, 1..items} := round(Uniform(1, 1000));
param worth{j in 1..items} := round(sum{i in 1..capacities} weight[i, j] / capacities + Uniform(0, 500));

var take{1..items} binary;

maximize total: sum{j in 1..items} worth[j] * take[j];
subject to fits{i in 1..capacities}:
	sum{j in 1..items} weight[i, j] * take[j] <= round(0.4 * sum{j in 1..items} weight[i, j]);
end;
