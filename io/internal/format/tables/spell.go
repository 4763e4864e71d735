package tables

import (
	"encoding/hex"
	"fmt"
	"math/big"
	"strconv"
	"time"
	"unicode/utf8"

	"github.com/parquet-go/parquet-go"
	schema "github.com/parquet-go/parquet-go/format"
)

// speller returns a function that appends a Parquet value as people write it. ID says that the values are ids,
// and writtenKey is input.Builder.IsWrittenKey.
func speller(t parquet.Type, id, writtenKey bool) func([]byte, parquet.Value) []byte {
	var logical any
	if l := t.LogicalType(); l != nil {
		logical = l.Value
	}
	switch l := logical.(type) {
	case nil:
		if id && t.Kind() == parquet.ByteArray {
			return func(out []byte, v parquet.Value) []byte { return appendBytes(out, v.ByteArray()) }
		}
	case *schema.DecimalType:
		return func(out []byte, v parquet.Value) []byte { return appendDecimal(out, v, int(l.Scale)) }
	case *schema.Float16Type:
		number, _ := numberOf(t)
		return func(out []byte, v parquet.Value) []byte { return strconv.AppendFloat(out, number(v), 'f', -1, 64) }
	case *schema.DateType:
		return func(out []byte, v parquet.Value) []byte {
			return time.Unix(int64(v.Int32())*86400, 0).UTC().AppendFormat(out, time.DateOnly)
		}
	case *schema.TimeType:
		if writtenKey {
			return appendPlain
		}
		unit := l.Unit.Value.Duration()
		return func(out []byte, v parquet.Value) []byte {
			if v.Kind() == parquet.Int32 {
				return appendTimeOfDay(out, time.Duration(v.Int32())*unit)
			}
			return appendTimeOfDay(out, time.Duration(v.Int64())*unit)
		}
	case *schema.TimestampType:
		unit := int64(l.Unit.Value.Duration())
		return func(out []byte, v parquet.Value) []byte {
			return appendTime(out, v.Int64()/(1e9/unit), v.Int64()%(1e9/unit)*unit)
		}
	case *schema.UUIDType:
		return func(out []byte, v parquet.Value) []byte { return appendUUID(out, v.ByteArray()) }
	case *schema.IntType:
		if !l.IsSigned {
			return func(out []byte, v parquet.Value) []byte {
				if v.Kind() == parquet.Int32 {
					return strconv.AppendUint(out, uint64(v.Uint32()), 10)
				}
				return strconv.AppendUint(out, v.Uint64(), 10)
			}
		}
	}
	return appendPlain
}

func appendPlain(out []byte, v parquet.Value) []byte {
	switch v.Kind() {
	case parquet.Boolean:
		return strconv.AppendBool(out, v.Boolean())
	case parquet.Int32:
		return strconv.AppendInt(out, int64(v.Int32()), 10)
	case parquet.Int64:
		return strconv.AppendInt(out, v.Int64(), 10)
	case parquet.Int96: // The old form of a time: nanoseconds, then a Julian day.
		const unixDay = 2440588
		n := v.Int96()
		return appendTime(out, (int64(n[2])-unixDay)*86400, int64(n[1])<<32|int64(n[0]))
	case parquet.Float:
		return strconv.AppendFloat(out, float64(v.Float()), 'f', -1, 32)
	case parquet.Double:
		return strconv.AppendFloat(out, v.Double(), 'f', -1, 64)
	case parquet.FixedLenByteArray:
		return appendBytes(out, v.ByteArray())
	}
	return append(out, v.ByteArray()...)
}

// appendBytes appends bytes that are not UTF-8, and so most likely a hash, in hex.
func appendBytes(out, value []byte) []byte {
	if !utf8.Valid(value) {
		return hex.AppendEncode(out, value)
	}
	return append(out, value...)
}

func appendUUID(out, b []byte) []byte {
	return fmt.Appendf(out, "%x-%x-%x-%x-%x", b[:4], b[4:6], b[6:8], b[8:10], b[10:])
}

func appendTime(out []byte, seconds, nanoseconds int64) []byte {
	return time.Unix(seconds, nanoseconds).UTC().AppendFormat(out, "2006-01-02 15:04:05.999999999")
}

// appendTimeOfDay spells a time as a timestamp ends. It keeps 24:00:00, which PostgreSQL allows, apart from 00:00:00.
func appendTimeOfDay(out []byte, sinceMidnight time.Duration) []byte {
	out = fmt.Appendf(out, "%02d", int64(sinceMidnight/time.Hour))
	return time.Time{}.Add(sinceMidnight).AppendFormat(out, ":04:05.999999999")
}

// unscaled returns a decimal's digits as a whole number.
func unscaled(v parquet.Value) *big.Int {
	n := new(big.Int)
	switch v.Kind() {
	case parquet.Int32:
		n.SetInt64(int64(v.Int32()))
	case parquet.Int64:
		n.SetInt64(v.Int64())
	default: // big-endian, in two's complement
		b := v.ByteArray()
		if n.SetBytes(b); len(b) > 0 && b[0] >= 0x80 {
			n.Sub(n, new(big.Int).Lsh(big.NewInt(1), uint(8*len(b))))
		}
	}
	return n
}

func appendDecimal(out []byte, v parquet.Value, scale int) []byte {
	scale = max(0, min(scale, 100))
	unit := new(big.Int).Exp(big.NewInt(10), big.NewInt(int64(scale)), nil)
	return append(out, new(big.Rat).SetFrac(unscaled(v), unit).FloatString(scale)...)
}
