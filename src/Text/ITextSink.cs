namespace Topics.Text;

/// <summary>Takes text from a <see cref="TextDecoder"/> as it arrives.</summary>
internal interface ITextSink
{
    /// <summary>The text is UTF-8, with LF as its only line end. It is valid only until the call returns.</summary>
    void Write(ReadOnlySpan<byte> text);
}
