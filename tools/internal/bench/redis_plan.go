package bench

import (
	"cmp"
	"slices"
	"time"

	"biglock/qemu"
	"biglock/tools/internal/results"
)

// RedisLocks returns the kernels that Redis is measured on: biglock under each lock
// that is safe on several cores, and Linux.
func RedisLocks() []string { return []string{"bkl", "fine", "rtm", results.Linux} }

// RedisMeters returns the meters that Redis is measured with.
func RedisMeters() []string { return []string{Instructions, WallClock} }

const (
	// PaperRecords is the number of records in each of the paper's Redis servers.
	PaperRecords = 32_000

	// MostRedisCores is the most cores that the redis system has programs for.
	MostRedisCores = 16

	// The paper does not say how many threads a generator has. This many keep a core busy.
	usualClients = 16
)

// A Workload is what each Redis is given. A zero stands for the method's number.
type Workload struct {
	Records, Clients int
	Check            bool // every value that is read
}

// A redisMethod says how each point is measured.
type redisMethod struct {
	name string
	Workload
	timed, counted timing
}

func (o Options) redisMethod() redisMethod {
	name, records, runs, length := "full", PaperRecords, 3, 30*time.Second
	if o.Quick {
		records, runs, length = 1000, 2, time.Second
	}
	if o.Quick || o.Runs != 0 || o.Time != 0 || *o.Redis != (Workload{}) {
		name = "quick" // anything but the paper's
	}
	workload := Workload{cmp.Or(o.Redis.Records, records), cmp.Or(o.Redis.Clients, usualClients), o.Redis.Check}
	runs, length = cmp.Or(o.Runs, runs), cmp.Or(o.Time, length)
	warmup := min(length/2, 2*time.Second)
	// Counts of instructions hardly differ, so those runs need not be long.
	return redisMethod{name, workload, timing{runs, length, warmup}, timing{runs, min(length, 5*time.Second), warmup}}
}

// planRedis lists a boot for each point. Points that are compared with each other
// are next in turn, in case the host's speed drifts.
func planRedis(o Options, hostCores int) (steps []step) {
	m := o.redisMethod()
	add := func(meter, lock string, machine qemu.Machine, t timing) {
		machine.Memory = redisMemory(machine.Cores)
		steps = append(steps, step{
			meter: meter, lock: lock, benchmark: redis, machine: machine, timing: t, workload: m.Workload,
			crowded: meter == WallClock && 2*machine.Cores > hostCores,
		})
	}
	for _, board := range o.Boards {
		locks := slices.DeleteFunc(slices.Clone(o.Locks), func(lock string) bool { return lock == results.Linux && board != "pc" })
		for i, lock := range locks {
			if !o.Quick || i == 0 || lock == results.Linux {
				add(Instructions, lock, counting(board), m.counted)
			}
			if lock == "bkl" { // the model needs the lock's hold time
				steps = append(steps, step{meter: Instructions, lock: lock, benchmark: redisTrace, machine: counting(board), timing: o.method().counted})
			}
		}
		for _, cores := range o.redisCores(board) {
			for _, lock := range locks {
				add(WallClock, lock, qemu.Machine{Board: board, Cores: cores}, m.timed)
			}
		}
	}
	return slices.DeleteFunc(steps, func(s step) bool { return !slices.Contains(o.Meters, s.meter) })
}

// redisCores lists the numbers of cores to measure. A quick run takes only powers
// of two, and stops at 2 unless it is told otherwise.
func (o Options) redisCores(board string) (counts []int) {
	most := cmp.Or(o.Cores, paperPCCores)
	if o.Quick {
		most = cmp.Or(o.Cores, 2)
	}
	if board == "sabrelite" {
		most = min(most, sabreLiteCores)
	}
	for n := 1; n <= most; n++ {
		if !o.Quick || n == most || n&(n-1) == 0 {
			counts = append(counts, n)
		}
	}
	return counts
}

// redisMemory returns a guest's MiB. The paper's records take about 64 in each
// Redis, and four cores get the Sabre Lite's 1024.
func redisMemory(cores int) int { return 256 + 192*cores }
