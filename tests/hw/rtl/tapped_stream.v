// The tap on a whole stream, whose two ends are the test's.
module tapped_stream #(
    parameter KEEP_WIDTH = 8,
    parameter PACKETS_BANK = 0,
    parameter BYTES_BANK = 1
) (
    input wire clk, rst,
    input wire frames_tvalid, frames_tready, frames_tlast,
    input wire [8*KEEP_WIDTH-1:0] frames_tdata,
    input wire [KEEP_WIDTH-1:0] frames_tkeep,
    input wire [3:0] frames_tid,
    output wire events_tvalid,
    input wire events_tready,
    output wire [4:0] events_tid,
    output wire [15:0] events_tdata,
    output reg [15:0] lost
);
  wire overrun;
  always @(posedge clk) lost <= rst ? 0 : lost + overrun;

  morris_tap #(
      .KEEP_WIDTH(KEEP_WIDTH), .ID_WIDTH(4), .PACKETS_BANK(PACKETS_BANK), .BYTES_BANK(BYTES_BANK)
  ) tap (
      .clk(clk), .rst(rst), .overrun(overrun),
      .tap_tvalid(frames_tvalid), .tap_tready(frames_tready), .tap_tkeep(frames_tkeep),
      .tap_tlast(frames_tlast), .tap_tid(frames_tid),
      .m_axis_tvalid(events_tvalid), .m_axis_tready(events_tready),
      .m_axis_tid(events_tid), .m_axis_tdata(events_tdata)
  );
endmodule
