namespace Topics.Text;

/// <summary>Takes decoded text as it arrives: UTF-8, with LF as the only line end.</summary>
internal interface ITextSink
{
    void Write(ReadOnlySpan<byte> text);
}
