// Prints the sum for each case of cases.mem, which holds {draw, weight, rung} in 64 bits.
module trace_sums;
  parameter CASES = 1, BITS = 12, MANTISSA = 7, TOP = 4095;

  reg [63:0] cases[0:CASES-1];
  reg clk = 0;
  integer at;
  wire [BITS-1:0] sum;

  morris_add #(
      .BITS(BITS), .MANTISSA(MANTISSA), .TOP(TOP)
  ) adder (
      .clk(clk), .count(1'b1), .rung(cases[at][BITS-1:0]), .weight(cases[at][31:16]),
      .inverted_draw(~cases[at-2][63:32]), .sum(sum)
  );

  initial begin
    $readmemh("cases.mem", cases);
    for (at = 0; at < CASES + 3; at = at + 1) begin
      #1 if (at >= 3) $display("%0d", sum);
      clk = 1;
      #1 clk = 0;
    end
  end
endmodule
