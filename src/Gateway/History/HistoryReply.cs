using System.Text;
using Topics.Gateway.Framing;

namespace Topics.Gateway.History;

/// <summary>A page of history. Its events are the NDJSON blocks that streams use, so no poll needs a copy.</summary>
internal sealed record HistoryReply(Block[] Events, string Next, bool Gap, bool Closed, bool CutOff, bool More)
{
    private static readonly byte[] Opening = """{"events":["""u8.ToArray();
    private static readonly byte[] Comma = ","u8.ToArray();

    /// <summary>The JSON, in pieces that point into the blocks.</summary>
    public List<ReadOnlyMemory<byte>> ToPieces()
    {
        List<ReadOnlyMemory<byte>> pieces = [Opening];
        foreach (var block in Events)
        {
            if (pieces.Count > 1)
            {
                pieces.Add(Comma);
            }

            var withoutLineFeed = block.Bytes.AsMemory(..^1);
            pieces.Add(withoutLineFeed);
        }

        // An id needs no escapes. The final line feed is for terminals.
        var flags = $"\"gap\":{ToJson(Gap)},\"closed\":{ToJson(Closed)},\"more\":{ToJson(More)}";
        if (CutOff)
        {
            flags += ",\"cutOff\":true";
        }

        var closing = $$"""],"next":"{{Next}}",{{flags}}}""" + "\n";
        pieces.Add(Encoding.ASCII.GetBytes(closing));
        return pieces;
    }

    private static string ToJson(bool flag) => flag ? "true" : "false";
}
