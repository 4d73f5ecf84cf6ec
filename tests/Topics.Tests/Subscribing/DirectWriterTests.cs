using System.Buffers;
using System.IO.Pipelines;
using System.Net;
using System.Net.Sockets;
using Microsoft.AspNetCore.Connections;
using Microsoft.AspNetCore.Server.Kestrel.Core;
using Microsoft.Extensions.DependencyInjection;
using Topics.Hosting.Listening;

namespace Topics.Tests.Subscribing;

public sealed class DirectWriterTests
{
    private const string OnlyLinux = "The hub sends directly only on Linux.";

    [Fact]
    public async Task Each_connection_gets_one()
    {
        Assert.SkipUnless(OperatingSystem.IsLinux(), OnlyLinux);
        PipeWriter? output = null;
        void Watch(ListenOptions endpoint) =>
            endpoint.Use(
                (connection, next) =>
                {
                    output = connection.Transport.Output;
                    return next(connection);
                }
            );

        await using var hub = await Hub.StartAsync(
            services => services.Configure<KestrelServerOptions>(kestrel => kestrel.ConfigureEndpointDefaults(Watch)),
            []
        );
        await hub.PublishAsync("t", "hello");

        Assert.IsType<DirectWriter>(output);
    }

    [Fact]
    public async Task The_pipe_gets_only_what_the_socket_has_no_room_for_and_is_bypassed_again_once_empty()
    {
        using var connection = new Connection();
        var bytes = MoreThanFits();

        var writing = connection.Writer.WriteAsync(bytes);
        var piped = await connection.TakeFromPipeAsync();
        await writing;
        var sent = await connection.ReceiveAsync(bytes.Length - piped.Length);
        Assert.NotEmpty(sent);
        Assert.True(bytes.SequenceEqual([.. sent, .. piped]));

        await connection.Writer.WriteAsync("next"u8.ToArray()).AsTask().WaitAsync(Wait.Patience);
        Assert.Equal("next"u8.ToArray(), await connection.ReceiveAsync(4));
    }

    [Theory]
    [InlineData(true)]
    [InlineData(false)]
    public async Task Nothing_overtakes_the_bytes_of_a_write_whose_wait_was_cancelled(bool byToken)
    {
        using var connection = new Connection();
        using var cancellation = new CancellationTokenSource();
        var bytes = MoreThanFits();
        var writing = connection.Writer.WriteAsync(bytes, cancellation.Token).AsTask();
        Action cancel = byToken ? cancellation.Cancel : connection.Writer.CancelPendingFlush;
        cancel();
        await Wait.SucceedsAsync(writing);
        var piped = await connection.TakeFromPipeAsync();
        await connection.ReceiveAsync(bytes.Length - piped.Length);

        _ = connection.Writer.WriteAsync("next"u8.ToArray()).AsTask();

        Assert.Equal("next"u8.ToArray(), await connection.TakeFromPipeAsync());
    }

    [Fact]
    public async Task A_write_to_a_closed_socket_is_left_to_the_pipe_whose_reader_reports_failures()
    {
        using var connection = new Connection();
        connection.Dispose();

        _ = connection.Writer.WriteAsync("late"u8.ToArray()).AsTask();

        Assert.Equal("late"u8.ToArray(), await connection.TakeFromPipeAsync());
    }

    [Fact]
    public async Task A_peer_that_has_timed_out_has_gone_like_one_that_has_reset()
    {
        using var connection = new Connection();
        var bytes = MoreThanFits();
        var waiting = connection.Writer.WriteAsync(bytes);

        var lost = await connection.FailPipeAsync(new SocketException((int)SocketError.TimedOut));

        Assert.True((await waiting).IsCompleted);
        await connection.ReceiveAsync(bytes.Length - lost);
        Assert.True((await connection.Writer.WriteAsync("after the hole"u8.ToArray())).IsCompleted);
        connection.Writer.Write("cleartext"u8);
        Assert.True((await connection.Writer.FlushAsync()).IsCompleted);
    }

    private static byte[] MoreThanFits()
    {
        var bytes = new byte[4 << 20];
        new Random(1).NextBytes(bytes);
        return bytes;
    }

    /// <summary>Two ends of a TCP connection, and a pipe that only the test reads.</summary>
    private sealed class Connection : IDisposable
    {
        private readonly Pipe _pipe = new(new PipeOptions(pauseWriterThreshold: 1, resumeWriterThreshold: 1));
        private readonly TcpClient _client = new(AddressFamily.InterNetwork);
        private readonly Socket _server;

        public Connection()
        {
            Assert.SkipUnless(OperatingSystem.IsLinux(), OnlyLinux);
            using var listener = new TcpListener(IPAddress.Loopback, port: 0);
            listener.Start();
            _client.Connect((IPEndPoint)listener.LocalEndpoint);
            _server = listener.AcceptSocket();
            _server.SendBufferSize = 64 << 10;
            Writer = new DirectWriter(_pipe.Writer, _server.SafeHandle);
        }

        public DirectWriter Writer { get; }

        /// <summary>Returns how many bytes were in the pipe.</summary>
        public async Task<int> FailPipeAsync(Exception error)
        {
            var read = await _pipe.Reader.ReadAsync().AsTask().WaitAsync(Wait.Patience);
            var length = (int)read.Buffer.Length;
            await _pipe.Reader.CompleteAsync(error);
            return length;
        }

        public async Task<byte[]> TakeFromPipeAsync()
        {
            var read = await _pipe.Reader.ReadAsync().AsTask().WaitAsync(Wait.Patience);
            var bytes = read.Buffer.ToArray();
            _pipe.Reader.AdvanceTo(read.Buffer.End);
            return bytes;
        }

        public async Task<byte[]> ReceiveAsync(int count)
        {
            var bytes = new byte[count];
            await _client.GetStream().ReadExactlyAsync(bytes).AsTask().WaitAsync(Wait.Patience);
            return bytes;
        }

        public void Dispose()
        {
            _server.Dispose();
            _client.Dispose();
        }
    }
}
