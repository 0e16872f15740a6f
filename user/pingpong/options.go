//go:build metal

package main

import (
	"biglock/user/internal/words"
	"biglock/user/root"
	"biglock/user/rt"
)

const usage = "usage: pingpong [-runs 16] [-time 1s] [-warmup 2s] [-think 0] [-cores all|sweep|N,N...]"

type options struct {
	runs         uint64
	time, warmup uint64 // nanoseconds
	think        uintptr
	coreCounts   int
	cores        [maxCores]int // how many take part, in each measurement
}

func parseOptions() options {
	o := options{runs: 16, time: 1e9, warmup: 2e9}
	o.parseCores("all")
	for args := root.Args(); ; {
		name, value, ok := args.Flag()
		if !ok {
			return o
		}
		switch name {
		case "runs":
			o.runs, ok = words.Number(value, 1, 1e6)
			require(ok, name, value, "a number from 1 to 1000000")
		case "time":
			o.time, ok = words.Duration(value)
			require(ok && o.time > 0, name, value, "a time such as 500ms, of up to 24h")
		case "warmup":
			o.warmup, ok = words.Duration(value)
			require(ok, name, value, "a time such as 500ms, of up to 24h")
		case "think":
			think, ok := words.Number(value, 0, 1e9)
			require(ok, name, value, "a number from 0 to 1000000000")
			o.think = uintptr(think)
		case "cores":
			if !o.parseCores(value) {
				rt.Println("pingpong: this machine has ", root.Cores(), " cores")
				require(false, name, value, "all, sweep, or a list such as 1,2")
			}
		case "":
			rt.Println("pingpong: unexpected argument \"", value, "\"\n", usage)
			rt.Exit(2)
		default:
			rt.Println("pingpong: unknown flag -", name, "\n", usage)
			rt.Exit(2)
		}
	}
}

func require(ok bool, name, value, want string) {
	if !ok {
		rt.Println("pingpong: -", name, " takes ", want, ", not \"", value, "\"")
		rt.Exit(2)
	}
}

func (o *options) parseCores(list string) bool {
	switch o.coreCounts = 0; list {
	case "all":
		o.cores[0], o.coreCounts = root.Cores(), 1
		return true
	case "sweep":
		for ; o.coreCounts < root.Cores(); o.coreCounts++ {
			o.cores[o.coreCounts] = o.coreCounts + 1
		}
		return true
	}
	start := 0
	for end := range len(list) + 1 {
		if end < len(list) && list[end] != ',' {
			continue
		}
		n, ok := words.Number(list[start:end], 1, uint64(root.Cores()))
		if !ok || o.coreCounts == len(o.cores) {
			return false
		}
		o.cores[o.coreCounts] = int(n)
		o.coreCounts, start = o.coreCounts+1, end+1
	}
	return true
}
