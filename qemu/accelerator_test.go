package qemu

import "testing"

func TestAcceleratorSuitsTheHost(t *testing.T) {
	plain, withKVM := host{cores: 2}, host{cores: 2, hasKVM: true}
	for _, test := range []struct {
		machine Machine
		host    host
		want    Accelerator
	}{
		{Machine{Board: "pc", Cores: 2}, plain, Parallel},
		{Machine{Board: "pc", Cores: 3}, plain, Interleaved},
		{Machine{Board: "pc", Cores: 2}, withKVM, KVM},
		{Machine{Board: "pc", Cores: 3}, withKVM, Interleaved},
		{Machine{Board: "sabrelite", Cores: 2}, withKVM, Parallel},
		{Machine{Board: "pc", Cores: 1, CountInstructions: true}, withKVM, Interleaved},
	} {
		if got := test.machine.acceleratorOn(test.host); got != test.want {
			t.Errorf("%+v on %+v: got %s, want %s", test.machine, test.host, got, test.want)
		}
	}
}
