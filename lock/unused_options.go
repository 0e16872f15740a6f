//go:build !rtm

package lock

// Configure refuses every option, as this policy has none.
func (*Shared) Configure(o Options) (problem string) {
	if o.HardwareRTM || o.SpuriousEvery != 0 {
		return "transaction options do not apply to the " + Name + " lock: drop them, or build with -lock rtm"
	}
	return ""
}
