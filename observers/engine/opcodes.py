"""The lane evaluator's instructions. Each is five integers: opcode, target and three operands."""

(
    MULTIPLY,
    MULTIPLY_ADD,  # a·b + c
    MULTIPLY_SUBTRACT,  # a·b − c
    SUBTRACT_PRODUCT,  # c − a·b
    ADD,
    SUBTRACT,
    DIVIDE,
    COPY,
    SQUARE_ROOT,
    ABSOLUTE,
    FLOOR,
    SIGN,
    LESS,
    AT_MOST,
    EQUAL,
    MINIMUM,
    MAXIMUM,
    SELECT,  # b where a is set, else c
    SINE,
    COSINE,
    EXPONENTIAL,
    SKIP_UNLESS_FLAG,  # skip `target` instructions unless the step has a flag of the mask a
    SKIP_UNLESS_ANY,  # skip `target` instructions unless register a is set in some lane
    RICCATI,  # solve the equation of size a whose matrices start at register `target`
    RECALL,  # what register a gained over this step, b seconds ago; c is its line of history
    # From here on the C library works lane by lane.
    POWER,
    LOGARITHM,
    TANGENT,
    ARCSINE,
    ARCCOSINE,
    ARCTANGENT,
    ARCTANGENT2,
    SINH,
    COSH,
    TANH,
) = range(35)
