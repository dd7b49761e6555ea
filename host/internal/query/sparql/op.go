package sparql

// Op is an operator or a built-in function.
type Op uint8

// The operators, then the functions in the order of section 17.4.
const (
	OpOr  Op = iota // two or more arguments
	OpAnd           // two or more arguments
	OpNot
	OpEqual
	OpNotEqual
	OpLess
	OpGreater
	OpLessOrEqual
	OpGreaterOrEqual
	OpIn // the first argument is sought among the rest
	OpNotIn
	OpAdd
	OpSubtract
	OpMultiply
	OpDivide
	OpPlus     // unary
	OpNegate   // unary
	OpFunction // a cast or extension function, named by Call.IRI
	OpHash     // for planners, with no syntax: a small integer on which equal values agree
	OpTruth    // with no syntax: the effective boolean value, as SPARQL 1.2 defines it
	OpBound    // its argument is a Var
	OpIf
	OpCoalesce
	OpSameTerm
	OpIsIRI // also isURI
	OpIsBlank
	OpIsLiteral
	OpIsNumeric
	OpStr
	OpLang
	OpDatatype
	OpIRI // also URI
	OpBNode
	OpStrDT
	OpStrLang
	OpUUID
	OpStrUUID
	OpStrLen
	OpSubStr
	OpUCase
	OpLCase
	OpStrStarts
	OpStrEnds
	OpContains
	OpStrBefore
	OpStrAfter
	OpEncodeForURI
	OpConcat
	OpLangMatches
	OpRegex
	OpReplace
	OpAbs
	OpRound
	OpCeil
	OpFloor
	OpRand
	OpNow
	OpYear
	OpMonth
	OpDay
	OpHours
	OpMinutes
	OpSeconds
	OpTimezone
	OpTZ
	OpMD5
	OpSHA1
	OpSHA256
	OpSHA384
	OpSHA512

	// From SPARQL 1.2.
	OpLangDir
	OpHasLang
	OpHasLangDir
	OpStrLangDir
	OpTriple
	OpSubject
	OpPredicate
	OpObject
	OpIsTriple

	OpAdjust // from the proposal SEP-0002
)

const anyNumber = -1

// signatures gives each Op's name and how many arguments it takes.
var signatures = [...]struct {
	name        string
	least, most int
}{
	OpOr:             {"||", 2, anyNumber},
	OpAnd:            {"&&", 2, anyNumber},
	OpNot:            {"!", 1, 1},
	OpEqual:          {"=", 2, 2},
	OpNotEqual:       {"!=", 2, 2},
	OpLess:           {"<", 2, 2},
	OpGreater:        {">", 2, 2},
	OpLessOrEqual:    {"<=", 2, 2},
	OpGreaterOrEqual: {">=", 2, 2},
	OpIn:             {"IN", 1, anyNumber},
	OpNotIn:          {"NOT IN", 1, anyNumber},
	OpAdd:            {"+", 2, 2},
	OpSubtract:       {"-", 2, 2},
	OpMultiply:       {"*", 2, 2},
	OpDivide:         {"/", 2, 2},
	OpPlus:           {"+", 1, 1},
	OpNegate:         {"-", 1, 1},
	OpFunction:       {"", 0, anyNumber},
	OpHash:           {"HASH", 1, 1},
	OpTruth:          {"EBV", 1, 1},
	OpBound:          {"BOUND", 1, 1},
	OpIf:             {"IF", 3, 3},
	OpCoalesce:       {"COALESCE", 0, anyNumber},
	OpSameTerm:       {"SAMETERM", 2, 2},
	OpIsIRI:          {"ISIRI", 1, 1},
	OpIsBlank:        {"ISBLANK", 1, 1},
	OpIsLiteral:      {"ISLITERAL", 1, 1},
	OpIsNumeric:      {"ISNUMERIC", 1, 1},
	OpStr:            {"STR", 1, 1},
	OpLang:           {"LANG", 1, 1},
	OpDatatype:       {"DATATYPE", 1, 1},
	OpIRI:            {"IRI", 1, 1},
	OpBNode:          {"BNODE", 0, 1},
	OpStrDT:          {"STRDT", 2, 2},
	OpStrLang:        {"STRLANG", 2, 2},
	OpUUID:           {"UUID", 0, 0},
	OpStrUUID:        {"STRUUID", 0, 0},
	OpStrLen:         {"STRLEN", 1, 1},
	OpSubStr:         {"SUBSTR", 2, 3},
	OpUCase:          {"UCASE", 1, 1},
	OpLCase:          {"LCASE", 1, 1},
	OpStrStarts:      {"STRSTARTS", 2, 2},
	OpStrEnds:        {"STRENDS", 2, 2},
	OpContains:       {"CONTAINS", 2, 2},
	OpStrBefore:      {"STRBEFORE", 2, 2},
	OpStrAfter:       {"STRAFTER", 2, 2},
	OpEncodeForURI:   {"ENCODE_FOR_URI", 1, 1},
	OpConcat:         {"CONCAT", 0, anyNumber},
	OpLangMatches:    {"LANGMATCHES", 2, 2},
	OpRegex:          {"REGEX", 2, 3},
	OpReplace:        {"REPLACE", 3, 4},
	OpAbs:            {"ABS", 1, 1},
	OpRound:          {"ROUND", 1, 1},
	OpCeil:           {"CEIL", 1, 1},
	OpFloor:          {"FLOOR", 1, 1},
	OpRand:           {"RAND", 0, 0},
	OpNow:            {"NOW", 0, 0},
	OpYear:           {"YEAR", 1, 1},
	OpMonth:          {"MONTH", 1, 1},
	OpDay:            {"DAY", 1, 1},
	OpHours:          {"HOURS", 1, 1},
	OpMinutes:        {"MINUTES", 1, 1},
	OpSeconds:        {"SECONDS", 1, 1},
	OpTimezone:       {"TIMEZONE", 1, 1},
	OpTZ:             {"TZ", 1, 1},
	OpMD5:            {"MD5", 1, 1},
	OpSHA1:           {"SHA1", 1, 1},
	OpSHA256:         {"SHA256", 1, 1},
	OpSHA384:         {"SHA384", 1, 1},
	OpSHA512:         {"SHA512", 1, 1},
	OpLangDir:        {"LANGDIR", 1, 1},
	OpHasLang:        {"HASLANG", 1, 1},
	OpHasLangDir:     {"HASLANGDIR", 1, 1},
	OpStrLangDir:     {"STRLANGDIR", 3, 3},
	OpTriple:         {"TRIPLE", 3, 3},
	OpSubject:        {"SUBJECT", 1, 1},
	OpPredicate:      {"PREDICATE", 1, 1},
	OpObject:         {"OBJECT", 1, 1},
	OpIsTriple:       {"ISTRIPLE", 1, 1},
	OpAdjust:         {"ADJUST", 2, 2},
}

// String returns the operator's symbol, or the function's name in upper case.
func (op Op) String() string { return signatures[op].name }
