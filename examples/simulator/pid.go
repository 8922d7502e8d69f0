package main

// A pid is a PID controller, with its integral clamped against wind-up and its
// derivative taken from the filtered reading.
type pid struct {
	gain, integralTime, derivativeTime float64

	integral, filtered float64
}

const filterTime = 2.0 // seconds

func newPID(x []float64) pid {
	return pid{gain: x[0], integralTime: x[1], derivativeTime: x[2], filtered: room}
}

// Power implements part of controller.
func (c *pid) Power(setpoint, reading float64) float64 {
	miss, slope := setpoint-reading, (reading-c.filtered)/filterTime
	c.filtered += tick * slope
	c.integral = saturate(c.integral + tick*c.gain*miss/c.integralTime)
	return saturate(c.integral + c.gain*(miss-c.derivativeTime*slope))
}

func saturate(v float64) float64 { return min(max(v, 0), 1) }
