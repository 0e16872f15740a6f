// A stand-in for the checkout, with the names that the tools look for and
// nothing behind them. Its images build, but do not boot.
module biglock

go 1.26.0
